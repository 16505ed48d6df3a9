"""The DuckDB warehouse and the home that holds it."""
