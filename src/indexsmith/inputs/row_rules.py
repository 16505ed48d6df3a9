"""This module checks what each row must satisfy beyond the types of its cells."""

from collections.abc import Callable

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.findings import Finding
from indexsmith.files.columns import Table
from indexsmith.files.rows import Rows
from indexsmith.files.values.placeholders import is_placeholder
from indexsmith.inputs.schema import TABLES

_NEEDED = {
    "amount": ("dividend", "special_dividend"),
    "ratio": ("split", "stock_dividend", "spin_off", "distribution", "rights"),
    "price": ("distribution", "rights"),
}


def check_rows(rows: Rows, table: Table) -> None:
    """Add a fault to the rows for each required cell that is blank, and each rule of the table that is broken.

    A row that deletes needs only its key.
    """
    deleted = rows.deleted()
    for column in table.columns:
        if column.optional or column.gaps or (rows.has(column.name) and not rows.values[column.name].null_count):
            continue
        needed = rows.blank(column.name) & (~deleted | (column.name in table.keys))
        rows.refuse(column.name, needed, "is blank: fill it in, or take the row out")
    if table.name not in TABLES or not set(TABLES[table.name].columns) <= set(table.columns):
        return
    if rule := _RULES.get(table.name):
        frame = rows.frame(table, ["weight", "index_shares"] if table.name == "holdings" else None)

        def refuse(column: str, where: pd.Series, message: str) -> None:
            """Record a fault in one column of the chosen rows, except those that delete."""
            rows.refuse(column, where.to_numpy(bool) & ~deleted, message)

        rule(frame, refuse)
        if rows.ratios is not None:
            _check_paired_ratios(frame, rows.ratios, refuse)
        if table.name == "holdings":
            neither = rows.blank("index_shares") & rows.blank("weight") & ~rows.faulty("index_shares", "weight")
            lacking = "weight" if rows.has("weight") and rows.blank("index_shares").all() else "index_shares"
            rows.refuse(lacking, neither & ~deleted, "give either index_shares or weight")
    if table.name == "securities":
        rows.findings += _placeholder_issuers(rows.frame(table, ["issuer_id"]))


Refuse = Callable[[str, pd.Series, str], None]


def _check_actions(actions: pd.DataFrame, refuse: Refuse) -> None:
    """Refuse an action that lacks a term which its type needs, or has one which its type cannot have."""
    kind = actions["type"].astype("category")
    for column, kinds in _NEEDED.items():
        for needing in kinds:
            refuse(column, actions[column].isna() & (kind == needing), f"is blank, and type {needing} needs it")
    refuse("ratio", kind.isin(_NEEDED["ratio"]) & (actions["ratio"] == 0), "must be above 0")
    joins = (kind == "spin_off") & actions["price"].isna()
    refuse("other_id", joins & actions["other_id"].isna(), "is blank: name the new company, or give its price")
    refuse("other_id", joins & (actions["other_id"] == actions["security_id"]), "a company cannot spin itself off")
    limited = actions["index_id"].notna() & kind.notna() & (kind != "removal")
    refuse("index_id", limited, "only a removal can be limited to one index: leave it blank")


def _check_paired_ratios(actions: pd.DataFrame, ratios: pa.ChunkedArray, refuse: Refuse) -> None:
    """Refuse a ratio such as 1:4 for rights or a stock dividend. Vendors write these both ways round."""
    paired = pc.match_substring_regex(ratios, "[:/]|for", ignore_case=True).fill_null(False).to_numpy()
    message = "could be read either way for rights: write the number of rights needed for one new share"
    refuse("ratio", (actions["type"] == "rights") & (actions["ratio"] != 1) & paired, message)
    message = "could count the old shares too: write the extra shares per share, such as 0.05"
    refuse("ratio", (actions["type"] == "stock_dividend") & (actions["ratio"] > 1) & paired, message)


def _placeholder_issuers(securities: pd.DataFrame) -> list[Finding]:
    """Return a warning where several securities have an issuer such as NA.

    R writes that for a blank, which would make one company of them all.
    """
    return [
        Finding(
            "assumed_format",
            f"{file}: {count:,} securities have the issuer_id {issuer!r}, and count as one "
            "company. If that means none, leave the cells empty",
        )
        for (file, issuer), count in securities.groupby(["_file", "issuer_id"], sort=False).size().items()
        if count > 1 and is_placeholder(issuer)
    ]


def _check_date_ranges(spells: pd.DataFrame, refuse: Refuse) -> None:
    """Refuse a row that ends before it starts."""
    refuse("end_date", spells["end_date"] < spells["start_date"], "is before start_date")


def _check_statements(statements: pd.DataFrame, refuse: Refuse) -> None:
    """Refuse a statement that is published before its period ends."""
    early = statements["published_on"] < statements["period_end"]
    refuse("published_on", early, "is before period_end, so reviews would see figures that nobody had yet")


def _check_scores(scores: pd.DataFrame, refuse: Refuse) -> None:
    """Refuse a Technical Attribute that is not a whole number."""
    refuse("technical_attribute", scores["technical_attribute"] % 1 > 0, "must be a whole number from 0 to 5")


def _check_fx_rates(rates: pd.DataFrame, refuse: Refuse) -> None:
    """Refuse a rate for the US dollar that is not 1."""
    refuse(
        "rate",
        (rates["currency"] == "USD") & (rates["rate"].fillna(1) != 1),
        "rates are US dollars per unit, so USD is 1",
    )


def _check_withholding_rates(rates: pd.DataFrame, refuse: Refuse) -> None:
    """Refuse an undated row that has no rate."""
    refuse("rate", rates["rate"].isna() & rates["valid_from"].isna(), "is blank: fill it in, or take the row out")


def _check_holdings(holdings: pd.DataFrame, refuse: Refuse) -> None:
    """Refuse a row that has both index shares and a weight."""
    both = holdings["index_shares"].notna() & holdings["weight"].notna()
    refuse("weight", both, "give either index_shares or weight, not both")


_RULES: dict[str, Callable[[pd.DataFrame, Refuse], None]] = {
    "corporate_actions": _check_actions,
    "memberships": _check_date_ranges,
    "exclusions": _check_date_ranges,
    "fundamentals": _check_statements,
    "vendor_scores": _check_scores,
    "fx_rates": _check_fx_rates,
    "withholding_rates": _check_withholding_rates,
    "holdings": _check_holdings,
    "symbols": _check_date_ranges,
}
