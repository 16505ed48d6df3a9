"""What each row must satisfy beyond the types of its cells."""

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
    """Add to the rows' faults. A row that deletes needs only its key."""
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
            rows.refuse(column, where.to_numpy(bool) & ~deleted, message)

        rule(frame, refuse)
        if rows.ratios is not None:
            _paired_ratios(frame, rows.ratios, refuse)
        if table.name == "holdings":
            neither = rows.blank("index_shares") & rows.blank("weight") & ~rows.faulty("index_shares", "weight")
            lacking = "weight" if rows.has("weight") and rows.blank("index_shares").all() else "index_shares"
            rows.refuse(lacking, neither & ~deleted, "give either index_shares or weight")
    if table.name == "securities":
        rows.findings += _placeholder_issuers(rows.frame(table, ["issuer_id"]))


Refuse = Callable[[str, pd.Series, str], None]


def _actions(actions: pd.DataFrame, refuse: Refuse) -> None:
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


def _paired_ratios(actions: pd.DataFrame, ratios: pa.ChunkedArray, refuse: Refuse) -> None:
    """Vendors write these both ways round, so only a plain number is safe."""
    paired = pc.match_substring_regex(ratios, "[:/]|for", ignore_case=True).fill_null(False).to_numpy()
    message = "could be read either way for rights: write the number of rights needed for one new share"
    refuse("ratio", (actions["type"] == "rights") & (actions["ratio"] != 1) & paired, message)
    message = "could count the old shares too: write the extra shares per share, such as 0.05"
    refuse("ratio", (actions["type"] == "stock_dividend") & (actions["ratio"] > 1) & paired, message)


def _placeholder_issuers(securities: pd.DataFrame) -> list[Finding]:
    """R writes NA for a blank, which would make one company of all such securities."""
    return [
        Finding(
            "assumed_format",
            f"{file}: {count:,} securities have the issuer_id {issuer!r}, and count as one "
            "company. If that means none, leave the cells empty",
        )
        for (file, issuer), count in securities.groupby(["_file", "issuer_id"], sort=False).size().items()
        if count > 1 and is_placeholder(issuer)
    ]


def _spells(spells: pd.DataFrame, refuse: Refuse) -> None:
    refuse("end_date", spells["end_date"] < spells["start_date"], "is before start_date")


def _statements(statements: pd.DataFrame, refuse: Refuse) -> None:
    early = statements["published_on"] < statements["period_end"]
    refuse("published_on", early, "is before period_end, so reviews would see figures that nobody had yet")


def _scores(scores: pd.DataFrame, refuse: Refuse) -> None:
    refuse("technical_attribute", scores["technical_attribute"] % 1 > 0, "must be a whole number from 0 to 5")


def _fx_rates(rates: pd.DataFrame, refuse: Refuse) -> None:
    refuse(
        "rate",
        (rates["currency"] == "USD") & (rates["rate"].fillna(1) != 1),
        "rates are US dollars per unit, so USD is 1",
    )


def _withholding_rates(rates: pd.DataFrame, refuse: Refuse) -> None:
    refuse("rate", rates["rate"].isna() & rates["valid_from"].isna(), "is blank: fill it in, or take the row out")


def _holdings(holdings: pd.DataFrame, refuse: Refuse) -> None:
    both = holdings["index_shares"].notna() & holdings["weight"].notna()
    refuse("weight", both, "give either index_shares or weight, not both")


_RULES: dict[str, Callable[[pd.DataFrame, Refuse], None]] = {
    "corporate_actions": _actions,
    "memberships": _spells,
    "exclusions": _spells,
    "fundamentals": _statements,
    "vendor_scores": _scores,
    "fx_rates": _fx_rates,
    "withholding_rates": _withholding_rates,
    "holdings": _holdings,
    "symbols": _spells,
}
