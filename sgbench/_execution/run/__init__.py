"""One run: the ledger, the clock and the trace."""
