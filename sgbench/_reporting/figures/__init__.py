"""Figures: first as plain data, which the terminal and matplotlib then draw."""
