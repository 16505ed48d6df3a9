"""This module has the product's version number."""

__version__ = "1.1.0"
