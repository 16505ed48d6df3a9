"""The tables of what each review decided."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from indexsmith.calculation.histories import Calculation
from indexsmith.calculation.tables.shared_columns import concatenated, index_table
from indexsmith.core.arrays import Coded, Columns
from indexsmith.engine.history import Decision
from indexsmith.methodologies.base import Methodology

_LOG_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(("reference_date", "announcement_date", "effective_date"), "M8[D]"),
    **dict.fromkeys(("kind", "status", "infeasible", "follows", "basis", "basis_note"), object),
    **{"selection_date": "M8[D]", "overrides": object, "universe": object, "membership_date": "M8[D]"},
    **dict.fromkeys(("max_count", "cap", "largest", "others_cap"), float),
}


def review_weights(calculation: Calculation, from_row: int = 0) -> Columns:
    """Return the `review_weights` table, for the reviews that take effect from a row on."""
    market, parts = calculation.market, []
    since = market.axes.date(from_row)  # By date, not by row: a closure may since have fallen on a sealed review's.
    for each in calculation.history.decisions:
        if each.review and each.basket and each.weights is not None and each.review.effective_date >= since:
            count, reasons = len(each.weights), {fixed.security_id: fixed.reason for fixed in each.overrides}
            parts.append(
                {
                    "reference_date": np.full(count, np.datetime64(each.review.reference_date)),
                    "effective_date": np.full(count, np.datetime64(each.review.effective_date)),
                    "security_id": each.basket.securities,
                    "weight": each.weights,
                    "index_shares": each.basket.shares,
                    "category": each.categories,
                    "override_reason": np.array(list(map(reasons.get, market.ids[each.basket.securities])), object),
                }
            )
    kinds = {
        "reference_date": "M8[D]",
        "effective_date": "M8[D]",
        "security_id": int,
        "weight": float,
        "index_shares": float,
    }
    columns = concatenated(parts, kinds)
    ticker = market.facts.tickers(columns["security_id"], columns["reference_date"])
    columns["security_id"] = Coded(columns["security_id"], market.ids)
    table = index_table(calculation, columns, market.axes.rows_on_or_before(columns["effective_date"]))
    return table | {"ticker": ticker} | concatenated(parts, {"category": object, "override_reason": object})


def review_log(calculation: Calculation) -> Columns:
    """Return a row for each review or supplied basket. An index of indexes also lists the reviews that it follows."""
    history = calculation.history
    rows = [_log_row(calculation, each) for each in history.decisions if calculation.index.holds_securities]
    rows += [_log_row(calculation, each) | {"kind": "parent"} for each in history.followed]
    rows.sort(key=lambda row: row["effective_date"])
    return index_table(
        calculation, {name: np.array([row.get(name) for row in rows], kind) for name, kind in _LOG_COLUMNS.items()}
    )


def _log_row(calculation: Calculation, decision: Decision) -> dict[str, Any]:
    """Return one decision's row of the review log: its dates, status, basis, and the limits that it had to meet."""
    market, review = calculation.market, decision.review
    row: dict[str, Any]
    if review:
        row = vars(review) | {"kind": "selection" if review.selects else "reweighting"}
    else:
        assert decision.basket
        row = {"effective_date": market.axes.date(decision.basket.effective), "kind": "supplied"}
    waits = row["effective_date"] > market.last_date
    row["status"] = "infeasible" if decision.infeasible else "pro_forma" if waits else "applied"
    row |= {"infeasible": decision.infeasible, "follows": decision.follows}
    row |= {"basis": decision.basis.kind, "basis_note": decision.basis.note}
    if decision.overrides:
        row["overrides"] = json.dumps([asdict(each) for each in decision.overrides])
    if review and isinstance(rules := calculation.index.on(review.effective_date), Methodology):
        row["universe"], row["membership_date"] = rules.draws_on(review) or (None, None)
        # An override may pass a limit, and a sealed review may have been held to others.
        if not (decision.overrides or decision.sealed or decision.follows):
            row |= {"max_count": rules.most_securities(), **vars(rules.caps)}
    return row
