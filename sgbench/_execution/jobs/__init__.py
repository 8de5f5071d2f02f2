"""Runs packed as picklable jobs, and the worker processes that carry them out."""
