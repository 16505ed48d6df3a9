"""Index calculation."""
