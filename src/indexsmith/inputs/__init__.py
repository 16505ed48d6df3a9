"""This package says what each input table means: its schema, its row rules, how folders join, and the settings."""
