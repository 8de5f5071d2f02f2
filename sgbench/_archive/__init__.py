"""`sgbench archive`: a results folder with the code and the data behind it, as one zip file."""
