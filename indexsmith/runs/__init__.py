"""A run: the steps from input files to a publication. The Dagster assets call these and add nothing to them."""
