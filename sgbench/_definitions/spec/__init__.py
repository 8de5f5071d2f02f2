"""A spec, read once into frozen values."""
