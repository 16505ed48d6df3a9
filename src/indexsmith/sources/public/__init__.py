"""This package reads public downloads other than prices: statements, listings, holdings, members and rates."""
