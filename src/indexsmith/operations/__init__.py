"""A run, which plans, calculates, audits, decides and publishes; and the record that runs leave."""
