"""Levels second by second."""
