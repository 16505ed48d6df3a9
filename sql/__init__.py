"""The warehouse's migrations and queries."""
