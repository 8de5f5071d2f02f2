"""Readers of data. A file is either read correctly or refused with the cause.

A read has three steps, which `assembly` runs:

    1. `formats` recognises the file and calls its reader; `objects` takes data in memory. The result is a
       table, a matrix or named arrays, as `raw` defines them.
    2. `variables` picks the features and labels among named arrays, and `keys` joins a table of labels.
    3. `tables` or `numeric_matrix` makes the `Dataset`. `held_out` does that for a test file.

All but `options` load Arrow, so they are imported only when a file is read.
"""
