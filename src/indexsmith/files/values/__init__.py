"""This package reads a column of cells as dates, numbers, text or flags."""
