"""The definitions that every layer shares: contracts, errors, measures, the grammar and the spec."""
