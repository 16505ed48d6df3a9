"""The calculation turns a market and a methodology into reviews, holdings, levels and result tables."""
