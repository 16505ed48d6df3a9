"""Making results visible: the publishing transaction, corrections and files."""
