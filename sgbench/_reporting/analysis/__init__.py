"""Statistics of stored runs, as DataFrames."""
