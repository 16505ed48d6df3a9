"""The last step: the working tables become what readers see, corrections are logged, and files are written."""
