"""One security's path through the reviews that bear on a day, and what has happened to it since."""

import datetime as dt
import json
from operator import itemgetter

from indexsmith import sql
from indexsmith.analysis.explanations.lookups import (
    Row,
    actions_between,
    choice_of_parent,
    known_names,
    overrides_of,
    review_in_force,
    seals_of,
    symbols_on,
)
from indexsmith.analysis.explanations.text import figure, review_dates, words
from indexsmith.core.errors import InputError, suggestion
from indexsmith.core.stage_names import STAGES
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records, single_value

_DAY = dt.timedelta(days=1)
_LEAVING = ("delisting", "merger", "bankruptcy", "removal", "left_universe", "spun_off_out")


def explain_security(db: Connection, index: Row, date: dt.date, asked: str) -> Row:
    """Return why a security is in or out of an index on a day, with its path through the reviews and its actions.

    A day after the last published close is explained as at that close.
    """
    index_id, security, day = index["index_id"], _find_security(db, asked, date), min(date, index["data_to"])
    security_id = security["security_id"]
    choice = choice_of_parent(db, index_id, day)
    reviewer = index["parent_id"] or (choice["follows"] if choice else index_id)
    holder = index["parent_id"] or index_id
    is_published = single_value(db, "SELECT data_to >= ? FROM indexes WHERE index_id = ?", [day, reviewer])
    if index["parent_id"] and not is_published:
        raise InputError(f"{index_id} holds nothing itself, and {reviewer} is not published up to {day}. Run that too")
    reviews = [
        _path_through_review(db, reviewer, each, security_id)
        for each in _relevant_reviews(db, reviewer, day)
        if is_published
    ]
    if is_published and not reviews:
        first = review_in_force(db, reviewer, day) or {}
        raise InputError(
            f"{reviewer} has no review by {date}. "
            f"Its first is on {first.get('reference_date') or first.get('effective_date')}"
        )

    close = single_value(db, "SELECT max(date) FROM level_moves WHERE index_id = ? AND date <= ?", [index_id, day])
    held = records(
        db,
        "SELECT date, index_shares, close, currency, fx_rate, weight FROM constituents "
        "WHERE index_id = ? AND date = ? AND security_id = ?",
        [holder, close, security_id],
    )
    since = min((each["reference_date"] or each["effective_date"] - _DAY for each in reviews), default=day)
    actions = actions_between(db, reviewer, since, day, security_id)
    if choice:
        # What befell the parent's basket before the switch counts, and so do the index's own removals after its choice.
        own = actions_between(db, index_id, max(since, choice["reference_date"]), day, security_id)
        actions += [each for each in own if each["type"] == "removal" and each not in actions]
    actions = sorted(
        (each for each in actions if each["applied"] or each["type"] != "dividend"), key=itemgetter("date")
    )
    if not reviews:
        reason = f"It follows {reviewer}, whose reviews are not published here. Run that index too, to see why."
    elif not close:
        reason = f"The index has yet to start. {_review_sentence(reviews[0], None)}"
    else:
        reason = _reason(bool(held), reviews, actions)
        if reviewer != index_id:
            reason = f"The index follows {reviewer}. {reason}"
    return {
        "security": security,
        "namesake": _description_on(db, asked, date) if asked != security_id else None,
        "as_at": day,
        "in_index": bool(held),
        "reason": reason,
        "holding": held[0] if held else None,
        "choice": choice,
        "reviews": reviews,
        "actions": actions,
    }


def _find_security(db: Connection, word: str, date: dt.date) -> Row:
    """Return the description on a day of the security that an id or ticker names, and refuse an unknown one.

    The day's ticker comes before an id, as in the input. Last comes another day's ticker.
    """
    nearest = "SELECT security_id FROM symbols WHERE symbol = $1 ORDER BY greatest(start_date - $2, $2 - end_date)"
    for security_id in (symbols_on(db, date).get(word), word, single_value(db, nearest, [word, date])):
        if found := _description_on(db, security_id, date):
            return found
    hint = suggestion(word, known_names(db))
    raise InputError(f"there is no security {word!r} in the data.{f' {hint}' if len(hint) < 200 else ''}")


def _description_on(db: Connection, security_id: str | None, date: dt.date) -> Row | None:
    """Return a security's ticker and description on a day, or None if there is no such id."""
    query = (
        "SELECT * EXCLUDE (valid_from, valid_to) FROM security_history "
        "WHERE security_id = ? AND ? BETWEEN valid_from AND valid_to"
    )
    return next(iter(records(db, query, [security_id, date])), None)


def _relevant_reviews(db: Connection, index_id: str, date: dt.date) -> list[Row]:
    """Return the reviews that bear on what an index holds on a day, each with its role.

    They are the one in force; if that only reweights, the last selection and those overridden since; and any later one.
    """
    known = records(
        db,
        "FROM review_log WHERE index_id = ? AND coalesce(reference_date, effective_date) <= ? ORDER BY effective_date",
        [index_id, date],
    )
    for each in known:
        each["role"] = (
            "not_applied" if each["infeasible"] else "waiting" if each["effective_date"] > date else "in_force"
        )
    applied = [each for each in known if each["role"] == "in_force"]
    if not applied:
        return known[-1:]
    selections = [each for each in applied if each["kind"] != "reweighting"][-1:]
    since = applied[applied.index(selections[0]) + 1 : -1] if selections else []
    earlier = [each | {"role": "last_selection"} for each in selections if each is not applied[-1]]
    earlier += [each | {"role": "overridden"} for each in since if each["overrides"]]
    return [
        *earlier,
        applied[-1],
        *[each for each in known if each["effective_date"] > applied[-1]["effective_date"]][-1:],
    ]


def _path_through_review(db: Connection, index_id: str, review: Row, security_id: str) -> Row:
    """Return a review with how one security fared in it: each stage's screens and figures, its weight and outcome."""
    which, stages = [index_id, review["reference_date"]], []
    rules = dict(
        db.execute("SELECT stage, rules FROM stage_rules WHERE index_id = ? AND reference_date = ?", which).fetchall()
    )
    for stage in (each for each in STAGES if each in rules):
        for row in records(
            db, f"FROM {stage} WHERE index_id = ? AND reference_date = ? AND security_id = ?", [*which, security_id]
        ):
            figures, failed = json.loads(row["details"]), (row["failed"] or "").split(",")
            screens = [
                {"name": name, "value": figures.pop(name), "rule": rule, "passed": name not in failed}
                for name, rule in json.loads(rules[stage]).items()
            ]
            workings = {name: value for name, value in figures.items() if value is not None}
            outcome = {"stage": stage, "passed": not row["failed"], "value": row["value"], "category": row["category"]}
            stages.append(outcome | {"screens": screens, "figures": workings})
    review = review | {"seal": seals_of(db, index_id).get(review["effective_date"])}
    review |= {"overrides": overrides_of(db, review) if review["overrides"] else []}
    given = "SELECT weight FROM review_weights WHERE index_id = ? AND reference_date = ? AND security_id = ?"
    review |= {"stages": stages, "weight": single_value(db, given, [*which, security_id])}
    return review | {"outcome": _outcome(db, review, security_id)}


def _outcome(db: Connection, review: Row, security_id: str) -> str:
    """Return in words what became of a security at a review: its weight, or the rule that left it out."""
    stages = review["stages"]
    if review["kind"] == "supplied":
        return "the basket was supplied"
    for each in (one for one in review["overrides"] if one["security_id"] == security_id):
        fate = f"given a weight of {each['weight']:.4%}" if each["weight"] else "taken out"
        return f"it was {fate} by an override: {each['reason'].rstrip('.')}"
    if review["weight"]:
        return f"it was given a weight of {review['weight']:.4%}"
    for stage in stages:
        if failed := [each for each in stage["screens"] if not each["passed"]]:
            if failed[0]["name"] == "override":
                return "the overrides gave the whole basket to others"
            told = [f"{words(each['name'])} is {figure(each['value'])} (rule: {each['rule']})" for each in failed]
            return f"it fell out at {stage['stage']}: {'; '.join(told)}"
    if review["infeasible"] and (stages or review["kind"] == "reweighting"):
        return f"the review was infeasible: {review['infeasible']}"
    if stages:
        return "it passes every rule now, but is not in the review as it was sealed"
    if review["kind"] == "reweighting":
        return "it had not been selected, and this review only reweights"
    [index] = records(db, "FROM indexes WHERE index_id = ?", [review["index_id"]])
    if universe := review["universe"] or json.loads(index["parameters"]).get("universe"):
        which = {"universe": universe, "date": review["membership_date"], "security": security_id}
        why = single_value(db, sql.query("explain/outside_universe"), which)
        return f"it was not a member of {universe}" + (f", {why}" if why else "")
    among = "the funds with a row in funds" if index["family"] == "handl" else "the securities that the index considers"
    return f"it was not among {among}"


def _reason(held: bool, reviews: list[Row], actions: list[Row]) -> str:
    """Return the sentences that say why a security is in or out, from its reviews and the actions since."""
    applied = [each for each in reviews if each["role"] not in ("waiting", "not_applied")]
    # A review that only reweights says nothing of a security that was out by then.
    review = next((each for each in reversed(applied) if each["stages"] or each["weight"]), applied[0])
    chosen = bool(review["weight"])
    events = [each for each in actions if each["applied"]]
    joined = max((each["date"] for each in events if each["type"] == "spun_off_in"), default=dt.date.min)
    spun_off = joined >= review["effective_date"]
    if held and spun_off and not chosen:
        return f"It was spun off from a constituent on {joined}, and is held until its second day of trading closes."
    left = [each for each in events if each["type"] in _LEAVING]
    if held or not left or not (chosen or spun_off or review["kind"] == "supplied"):
        return _review_sentence(review, held)
    dropped = f"It was dropped on {left[-1]['date']}: {words(left[-1]['type'])}."
    return f"{_review_sentence(review, held)} {dropped}" if chosen else dropped


def _review_sentence(review: Row, held: bool | None) -> str:
    """Return a sentence on what a review or a supplied basket did with a security."""
    if review["kind"] != "supplied":
        return f"At the review {review_dates(review)}, {review['outcome']}."
    if held is None:
        return f"A basket was supplied for {review['effective_date']}."
    return f"It is {'' if held else 'not '}in the basket supplied for {review['effective_date']}."
