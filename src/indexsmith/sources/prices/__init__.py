"""This package turns vendors' price downloads into input tables, keeping track of how each series is adjusted."""
