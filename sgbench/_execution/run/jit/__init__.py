"""Blocks of updates on a linear model, compiled by numba. No other package imports it."""
