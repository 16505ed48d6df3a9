"""This module names the stages of a review, in order.

Readers of the warehouse need the names without the code that calculates them.
"""

STAGES = ("eligibility", "scores", "selection", "weights", "index_shares")
