"""What runs: the Dagster definitions, schedules, sensors and resources, and the command line."""
