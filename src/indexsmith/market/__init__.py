"""This package lays out validated input as panels, which are day × security arrays."""
