"""The Dagster assets and asset checks. Each one calls a step in `indexsmith.runs` and reports what it did."""
