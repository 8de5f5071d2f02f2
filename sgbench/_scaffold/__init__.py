"""`sgbench new`: writes a new plugin from the templates."""
