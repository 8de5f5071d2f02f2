"""Runs a matrix of problems × methods × seeds: plans it, reuses stored runs and computes the rest.

Start reading at `session.py`.
"""
