"""The second step, which brings the working tables up to date."""
