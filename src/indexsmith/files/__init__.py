"""This package reads any table file into typed rows, however it was saved, and writes tables back."""
