"""`sgbench.matrix` and `sgbench.load`, which join the running of a matrix to the reports of it."""
