"""Reports of stored results."""

FORMATS = ("rich", "markdown", "latex", "html", "csv", "json")
