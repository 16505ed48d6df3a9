"""This package has what all the others use: errors, findings, trading days and wording. It imports none of them."""
