"""The built-in market, generated from a seed."""
