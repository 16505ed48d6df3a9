"""One module for each methodology."""
