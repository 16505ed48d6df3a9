"""An explanation in words."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from indexsmith.analysis.explanations.lookups import Row
from indexsmith.core.wording import table_lines
from indexsmith.warehouse.published import SYNTHETIC_NOTICE

_SHOWN = 10
_KINDS = {
    "price": "prices",
    "dividend": "dividends",
    "withholding": "tax",
    "financing": "financing",
    "reset": "reset",
    "out_of_time": "out of time",
}
_ROLES = {
    "in_force": "in force",
    "waiting": "waiting to take effect",
    "not_applied": "not applied",
    "last_selection": "the last to select",
    "overridden": "overridden since the last to select",
}
_VALUES = {"scores": "score", "weights": "weight", "index_shares": "index shares"}
_EVENTS = {
    "left_universe": "left the universe",
    "spun_off_in": "joined as a spin-off",
    "spun_off_out": "spin-off's second day of trading over",
    "start": "the index started",
    "review": "a review took effect",
    "supplied_basket": "a supplied basket took effect",
}


def words(name: str) -> str:
    """Return a code, such as `left_universe`, in plain words."""
    return _EVENTS.get(name, name.replace("_", " "))


def figure(value: Any) -> str:
    """Return a value as an explanation shows it: yes or no, a rounded number, or "missing"."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    return "missing" if value is None else str(value)


def action_in_words(action: Row) -> str:
    """Return a corporate action's type, with its terms in brackets."""
    terms = [
        f"{words(name)} {figure(action[name])}"
        for name in ("amount", "currency", "ratio", "price", "other_id")
        if action[name] is not None
    ]
    return f"{words(action['type'])} ({', '.join(terms)})" if terms else words(action["type"])


def review_dates(review: Row) -> str:
    """Return a review's reference, selection and effective dates, as words to follow "the review"."""
    selected = f" (selected on {review['selection_date']})" if review["selection_date"] else ""
    return f"of {review['reference_date']}{selected}, effective {review['effective_date']}"


def as_text(explanation: Row) -> str:
    """Return an explanation as the text that `indexsmith explain` prints."""
    heading = [f"{explanation['index_id']}, {explanation['name']}, on {explanation['date']}"]
    heading += [f"Basis: {explanation['basis']}. {explanation['basis_note']}"]
    others = [each for each in explanation.get("variants", ()) if each["basis"] != explanation["basis"]]
    if others:
        heading += [f"Basis of {', '.join(each['symbol'] for each in others)}: {others[0]['basis']}."]
    if until := explanation.get("partial_until"):
        heading += [f"Up to {until}, the total covers only part of its first dividend year."]
    if explanation["source"] == "synthetic":
        heading += [SYNTHETIC_NOTICE]
    if explanation.get("backtest"):
        heading += ["This day is a back-test: it is before the base date."]
    if launch := explanation["launch"]:
        heading += ["Launched on {launched_at:%Y-%m-%d} by {launched_by}, with closes to {data_to}.".format_map(launch)]
    if launch and launch["held"]:
        heading += [f"It is held: {launch['held']}."]
    elif explanation["out_of_date"]:
        heading += [f"Out of date: {explanation['out_of_date']}."]
    body = _security_lines(explanation) if "security" in explanation else _day_lines(explanation)
    rest = (
        *_override_lines(explanation["overrides"]),
        *_choice_lines(explanation["choice"]),
        *_action_lines(explanation["actions"]),
    )
    return "\n".join([*heading, *body, *rest])


def _label(row: Row) -> str:
    """Return the day's ticker of a security, followed by its id if that differs."""
    ticker, security_id = row["ticker"] or row["security_id"], row["security_id"]
    return ticker if ticker == security_id else f"{ticker} [{security_id}]"


def _day_lines(day: Row) -> Iterator[str]:
    """Yield the lines that explain a day: each variant's move, any restatements, the largest movers and the divisor."""
    kinds = [
        kind
        for kind in _KINDS
        if any(part["kind"] == kind for each in day["variants"] for part in each["contributions"])
    ]
    header = ["symbol", "previous", "level", "change", *(_KINDS[kind] for kind in kinds)]
    rows = []
    for each in day["variants"]:
        totals = [sum(part["points"] for part in each["contributions"] if part["kind"] == kind) for kind in kinds]
        before = ("", "") if each["change"] is None else (f"{each['previous_level']:,.4f}", f"{each['change']:+.4f}")
        rows.append(
            [each["symbol"], before[0], f"{each['level']:,.4f}", before[1], *(f"{points:+.4f}" for points in totals)]
        )
    yield from ["", *table_lines(header, rows, right=header[1:])]

    for run in day["restatements"]:
        yield from _restatement_lines(run)
    if day["seal"]:
        yield f"\nThe review in force is {_seal_in_words(day['seal'])}."

    headline = next(each for each in day["variants"] if each["variant"] == day["headline_variant"])
    points: Counter[tuple[str, str]] = Counter()
    for part in headline["contributions"]:
        points[_label(part) if part["security_id"] else _KINDS[part["kind"]], part["name"] or ""] += part["points"]
    if ranked := sorted(points.items(), key=lambda each: -abs(each[1])):
        rows = [[*who, f"{value:+.4f}"] for who, value in ranked[:_SHOWN]]
        if rest := ranked[_SHOWN:]:
            rows.append(
                [f"{len(rest)} others", "(--format json lists them all)", f"{sum(value for _, value in rest):+.4f}"]
            )
        rows.append(["total", "", f"{headline['change']:+.4f}"])
        yield from ["", f"What moved {headline['symbol']}:", *table_lines(["", "", "points"], rows, ["points"], "  ")]
    if divisor := day["divisor"]:
        today = divisor["set_on"] == day["date"]
        was = f" from {divisor['previous']:.12g}" if divisor["previous"] else ""
        when = "changed today" if today else f"last changed on {divisor['set_on']}"
        yield (f"\nThe divisor is {divisor['divisor']:.12g}. It {when}{was}:")
        for cause in divisor["causes"]:
            who = f"{_label(cause)}: " if cause["security_id"] else ""
            yield f"  {who}{words(cause['cause'])}" + ("" if cause["change"] is None else f" ({cause['change']:+.8g})")


def _seal_in_words(seal: Row) -> str:
    """Return "sealed", with the reason if the review was reopened first."""
    return f"sealed, after it was reopened: {seal['reason']}" if seal["reopened"] else "sealed"


def _restatement_lines(run: Row) -> Iterator[str]:
    """Yield the lines on one run's restatement of a day: the old and new levels, and what had changed."""
    approval = f", approved by {run['approved_by']}: {run['reason']}" if run["reason"] else "."
    yield f"\nRestated on {run['restated_at']:%Y-%m-%d at %H:%M} UTC by run {run['run_id'][:8]}{approval}"
    rows = [[each["symbol"], f"{each['old_level']:,.6f}", f"{each['new_level']:,.6f}"] for each in run["levels"]]
    yield from table_lines(["symbol", "was", "became"], rows, ["was", "became"], "  ")
    if causes := run["causes"]:
        yield "  What had changed:"
        yield from (f"    {each['text']}" for each in causes[:_SHOWN])
    if len(causes) > _SHOWN:
        yield f"    and {len(causes) - _SHOWN:,} more (--format json lists them all)"


def _security_lines(found: Row) -> Iterator[str]:
    """Yield the lines that explain a security: whether it is in and why, its position, and each review's stages."""
    security, held = found["security"], found["holding"]
    who = _label(security) + (f" ({security['name']})" if security["name"] else "")
    if found["as_at"] < found["date"]:
        yield f"It is published up to {found['as_at']}, so this is as at that close."
    if other := found["namesake"]:
        yield f"{other['security_id']} is taken as that day's ticker. It is also the id of {_label(other)}."
    yield f"\n{who} is {'in' if held else 'not in'} the index. {found['reason']}"
    if facts := [security[name] for name in ("sector", "country", "exchange", "isin") if security[name]]:
        yield f"On this day: {', '.join(facts)}."
    if held:
        position = f"{figure(held['index_shares'])} index shares at {figure(held['close'])} {held['currency']}"
        yield f"At the close of {held['date']}: {position}, a weight of {held['weight']:.4%}."
    for review in (each for each in found["reviews"] if each["kind"] != "supplied"):
        seal = f"; {_seal_in_words(review['seal'])}" if review["seal"] else ""
        status = f"{_ROLES[review['role']]}; {review['basis']}{seal}"
        yield f"\n{review['index_id']} review {review_dates(review)} ({status}): {review['outcome']}."
        if rows := [row for stage in review["stages"] for row in _stage_rows(stage)]:
            yield from table_lines(["stage", "", "value", "rule", ""], rows, ["value"], "  ")


def _stage_rows(stage: Row) -> Iterator[list[str]]:
    """Yield the table rows of one stage for a security: its screens, its workings and the value handed on."""
    # A screen with no value that did not fail was never reached.
    rows = [
        [words(each["name"]), figure(each["value"]), each["rule"], "pass" if each["passed"] else "FAIL"]
        for each in stage["screens"]
        if each["value"] is not None or not each["passed"]
    ]
    rows += [[words(name), figure(value), "", ""] for name, value in stage["figures"].items()]
    if stage["stage"] in _VALUES and stage["value"] is not None:
        rows.append([_VALUES[stage["stage"]], figure(stage["value"]), "", ""])
    for number, row in enumerate(rows):
        yield ["" if number else words(stage["stage"]), *row]


def _override_lines(overrides: list[Row]) -> Iterator[str]:
    """Yield the lines that list a review's overrides, if it has any."""
    if overrides:
        yield f"\nThe review of {overrides[0]['index_id']} effective {overrides[0]['effective_date']} was overridden:"
        rows = [[_label(each), f"{each['weight']:.4%}", each["reason"]] for each in overrides]
        yield from table_lines(["security", "weight", "reason"], rows, ["weight"], "  ")


def _choice_lines(choice: Row | None) -> Iterator[str]:
    """Yield the lines on which parent an index follows and each parent's return, if it follows one."""
    if choice:
        yield (
            f"\nIt follows {choice['follows']} from {choice['effective_date']}: "
            f"the lowest gross return up to {choice['reference_date']}."
        )
        rows = [[each["index_id"], f"{each['gross_return']:+.2%}"] for each in choice["returns"]]
        yield from table_lines(["parent", "return"], rows, ["return"], "  ")


def _action_lines(actions: list[Row]) -> Iterator[str]:
    """Yield the lines that list these corporate actions, each with the input row that it came from."""
    if actions:
        rows = [
            [
                str(each["date"]),
                _label(each),
                action_in_words(each),
                f"{each['input_file']}, row {each['input_row']}" if each["input_file"] else "",
            ]
            for each in actions
        ]
        yield from ["", "Corporate actions:", *table_lines(["date", "security", "action", "from"], rows, indent="  ")]
