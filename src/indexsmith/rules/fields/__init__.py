"""Fields: the figures and words about a security by which rules screen, score and weight it."""
