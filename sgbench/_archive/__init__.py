"""`sgbench archive`: a results folder with all that it rests on, as one zip file."""
