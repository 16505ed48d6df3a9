"""The third step: what looks wrong in the input or the results, and who has accepted it."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pandas as pd

from indexsmith.audits.auditor import Auditor, Verdict
from indexsmith.audits.effects import EFFECT_COLUMNS, findings_frame, rank_by_effect
from indexsmith.audits.input_audits import EARLIER_CHECKS, about_input, input_findings, input_suite, open_warnings
from indexsmith.audits.output_audits import output_findings, output_verdicts
from indexsmith.audits.own_expectations import own_findings
from indexsmith.engine.history import History
from indexsmith.inputs.merging import has_key
from indexsmith.operations.calculating.level_tables import DATED_TABLES
from indexsmith.operations.plan import Plan
from indexsmith.operations.record.causes import causes_since
from indexsmith.operations.record.launching import accepted_at_launch
from indexsmith.warehouse.access import Connection

_ROWS_NAMED = 3
_FIRST_WITH_LAUNCHES = 2
"""An edition of the audits. An index that was launched later accepted that edition's warnings then."""


@dataclass(frozen=True)
class Audit:
    """The findings of a run, and the verdict of each check on the input and the output."""

    findings: pd.DataFrame
    """All of them, ranked by their effect."""
    open_since_launch: Mapping[str, pd.DataFrame]
    """For each launched index, the warnings that no acknowledgement, launch or upgrade has accepted."""
    against_strict: pd.DataFrame
    """The warnings about the input that stop a run with `--strict`."""
    inputs: dict[str, Verdict]
    outputs: dict[str, Verdict]


def audit(db: Connection, auditor: Auditor, plan: Plan, histories: Mapping[str, History]) -> Audit:
    """Run every check on the input and on these indexes' results, and return the findings and verdicts."""
    market, index_ids = plan.market, list(histories)
    published_to = {each: last.data_to for each, last in plan.before.published.items()}
    with ThreadPoolExecutor(1) as beside:  # DuckDB and Great Expectations work while the input is checked.
        judged = beside.submit(output_verdicts, db, auditor, index_ids, market.source)
        in_inputs = input_findings(market, histories, published_to)
    outputs = judged.result()
    in_inputs += own_findings(auditor, market, lambda table: _result_table(db, table, index_ids))
    frames = [findings_frame(in_inputs, "inputs", EFFECT_COLUMNS), findings_frame(output_findings(outputs), "outputs")]
    frames.append(_with_causes(db, plan, _calculation_findings(db, plan, index_ids)))
    findings = rank_by_effect(market, histories, pd.concat([each for each in frames if len(each)] or frames[:1]))

    warnings = open_warnings(findings)
    accepted = accepted_at_launch(db, warnings, [each for each in index_ids if each in plan.before.launched])
    excused = _predates_its_check(db, about_input(warnings), _FIRST_WITH_LAUNCHES).reindex(
        warnings.index, fill_value=False
    )
    open_since_launch = {each: warnings[~flags & ~excused] for each, flags in accepted.items()}
    if accepted:
        findings.loc[warnings.index[pd.DataFrame(accepted).all(axis=1).to_numpy()], "acknowledged"] = True
        findings = findings.sort_values("acknowledged", kind="stable").assign(rank=range(1, len(findings) + 1))
    doubts = open_warnings(about_input(findings))
    inputs = auditor.validate(input_suite(market, findings))
    return Audit(findings, open_since_launch, doubts[~_predates_its_check(db, doubts)], inputs, outputs)


def _result_table(db: Connection, table: str, index_ids: list[str]) -> pd.DataFrame:
    """Return a result table as it would be published: the working rows, and the published ones before them."""
    since = "(SELECT since FROM work.ledger WHERE step = 'levels' AND NOT published AND subject = index_id)"
    rows = f"FROM {table} WHERE {DATED_TABLES[table][0]} < {since} UNION ALL BY NAME FROM work.{table}"
    return db.execute(f"FROM ({rows}) WHERE list_contains(?::VARCHAR[], index_id)", [index_ids]).df()


def _calculation_findings(db: Connection, plan: Plan, index_ids: list[str]) -> pd.DataFrame:
    """Return the findings that calculating these indexes left in the working tables.

    Those of reviews are left out for an index whose supplied holdings have since taken their place.
    """
    return db.execute(
        "SELECT * EXCLUDE (effect, acknowledged, rank) FROM work.findings WHERE stage NOT IN ('inputs', 'outputs') "
        "AND list_contains(if(stage = 'levels', ?::VARCHAR[], ?::VARCHAR[]), index_id) "
        "AND (stage = 'levels' OR date <= ?)",
        [index_ids, [each for each in index_ids if each in plan.year_hashes], plan.market.last_date],
    ).df()


def _with_causes(db: Connection, plan: Plan, findings: pd.DataFrame) -> pd.DataFrame:
    """Return the findings, with the input that has changed added to each about a sealed review that would differ."""
    differing = findings[findings["kind"] == "review_would_differ"]
    if differing.empty:
        return findings
    query = "SELECT index_id, reference_date, number FROM sealed_reviews JOIN runs ON run_id = sealed_by"
    sealed_in = {(index_id, day): number for index_id, day, number in db.execute(query).fetchall()}
    reviews = [(index_id, day.date()) for index_id, day in zip(differing["index_id"], differing["date"], strict=True)]
    runs = {sealed_in[review] for review in reviews if review in sealed_in}
    last = max(day for _, day in reviews)
    causes = {run: causes_since(db, run, last, last) for run in runs}
    for row, (index_id, day) in zip(differing.index, reviews, strict=True):
        known = [
            each
            for each in causes.get(sealed_in.get((index_id, day)), ())
            if each.of_index in (None, index_id) and (each.of_index or (each.date or day) <= day)
        ]
        message = findings.loc[row, "message"]
        known.sort(key=lambda each: not (each.security_id and each.security_id in message))
        more = f"; and {len(known) - _ROWS_NAMED:,} more" if len(known) > _ROWS_NAMED else ""
        if known:
            findings.loc[row, "message"] += f". Changed since: {'; '.join(map(str, known[:_ROWS_NAMED]))}{more}"
    return findings


def _predates_its_check(db: Connection, warnings: pd.DataFrame, from_edition: int = 1) -> pd.Series:
    """Return whether each warning is about a day that was published before its check existed. Those do not block."""
    checks, dates = warnings["check"].where(warnings["check"].notna(), warnings["kind"]), warnings["date"]
    published_to = dict(db.execute("SELECT audit_edition, max(data_to) FROM runs GROUP BY ALL").fetchall())
    is_old = pd.Series(False, warnings.index)
    for edition, known in EARLIER_CHECKS.items():
        if edition < from_edition or published_to.get(edition) is None:
            continue
        undated = dates.isna()
        if max(published_to) > edition:  # One without a date is old only if it has been there ever since.
            earlier = db.execute("SELECT kind, security_id, message FROM findings WHERE date IS NULL").df()
            undated &= has_key(warnings, earlier.astype(object), ["kind", "security_id", "message"])
        is_old |= ~checks.isin(known) & (undated | (dates <= pd.Timestamp(published_to[edition])))
    return is_old
