"""Which of the input that a rule needs is missing, in the words of the message that skips its index."""

from indexsmith.market.market import Market


def missing_tables(market: Market, *tables: str) -> list[str]:
    """Return those of these tables that have no rows."""
    return [table for table in tables if market.inputs.tables[table].empty]


def missing_universe(market: Market, universe: str) -> list[str]:
    """Return the table that would give a universe its members, if it never has any."""
    if len(market.ever_members(universe)):
        return []
    if universe.upper() in market.by_rule:
        return [f"fundamentals (shares_outstanding, for the rule of {universe})"]
    return [f"memberships ({universe})"]
