"""This package audits the input and the results."""
