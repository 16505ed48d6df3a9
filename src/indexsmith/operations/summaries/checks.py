"""The rows that fail an audit."""

from indexsmith.audits.auditor import Verdict
from indexsmith.operations.summaries import ROWS_SHOWN, Row

_OTHERWISE = "Correct the input, or accept the finding in acknowledgements.csv"
_REBUILD = "Run again with --rebuild. If it still fails, that is a bug"
_LONGEST = 400


def input_failures(verdict: Verdict) -> list[Row]:
    """Return a table row for each of the first findings that fail a check of the input: what, how much, and remedy."""
    rows = []
    for each in verdict.examples[:ROWS_SHOWN]:
        found, _, remedy = each["message"].partition(". ")
        effect = f"up to {each['effect']:.3%} of {each['index_id'] or 'an index'}" if each["effect"] else "none"
        rows.append(
            {
                "security": each["security_id"],
                "date": each["date"],
                "value": found[:_LONGEST],
                "effect": effect,
                "remedy": remedy[:_LONGEST] or _OTHERWISE,
                "kind": each["kind"],
            }
        )
    return rows


def output_failures(verdict: Verdict) -> list[Row]:
    """Return a table row for each of the first result rows that fail a check of the output."""
    keys = ("index_id", "date", "security_id")
    return [
        {
            "security": each.get("security_id"),
            "date": each["date"],
            "value": ", ".join(f"{name} is {value}" for name, value in each.items() if name not in keys),
            "effect": f"{each['index_id']} is in doubt, and nothing is published",
            "remedy": _REBUILD,
        }
        for each in verdict.examples[:ROWS_SHOWN]
    ]
