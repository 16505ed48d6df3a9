"""Reference tables that ship with the product."""
