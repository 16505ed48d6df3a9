"""Checks on the input and on the results."""
