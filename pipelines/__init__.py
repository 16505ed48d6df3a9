"""What runs: Dagster definitions, schedules, sensors and the command line."""
