"""Turns a name, a file or an array into rows and labels. It knows nothing of the models.

`named` and `readers` each give a `Dataset`, and `splitting` divides and scales its rows.
"""
