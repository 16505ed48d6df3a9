"""The engine turns baskets of index shares into daily holdings, divisors and levels."""
