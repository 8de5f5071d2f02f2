"""The Python code of plugins: importing it, hashing it to notice edits, and pickling it for workers."""
