"""Vendor downloads to input tables."""
