"""The fitted stand-ins. Each module gives a methodology more parameters, and replaces rules where they are set."""
