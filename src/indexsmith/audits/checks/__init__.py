"""This package finds what looks wrong in input that was accepted. Each check takes the evidence and yields findings."""
