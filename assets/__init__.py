"""The Dagster assets and asset checks. Each only calls the library."""
