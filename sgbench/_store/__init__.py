"""Reads and writes a results folder: matrix.toml, and Parquet tables of runs, traces and problems.

`folder.py` describes the layout. `writer.py` and `reader.py` are the ways in.
"""
