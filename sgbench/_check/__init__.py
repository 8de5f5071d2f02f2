"""`sgbench check`: tests a plugin's parts against their contracts, on small problems of its own.

`api.py` is the way in, `collection.py` finds what to test, and `rules.py` lists what can go wrong.
"""
