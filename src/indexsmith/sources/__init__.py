"""This package makes input tables from vendors' files, public services and the synthetic market."""
