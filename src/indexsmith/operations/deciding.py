"""The fourth step: publish, hold or refuse. It reads nothing and writes nothing, so a dry run simply stops here."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import pandas as pd

from indexsmith.core.findings import one_line
from indexsmith.core.wording import counted, first_few, option_words
from indexsmith.operations.auditing import Audit
from indexsmith.operations.differences import Difference, LaunchFacts
from indexsmith.operations.plan import LOST_DAYS_ADVICE
from indexsmith.operations.policy import Policy
from indexsmith.operations.request import Request

_SHOWN = 10


@dataclass(frozen=True)
class Hold:
    """Why a launched index is not published without an approval."""

    reasons: Sequence[str]
    difference: Difference

    def __str__(self) -> str:
        """Return the reasons and the causes, as indented lines."""
        lines = [f"  {self.difference.index_id}", *(f"    {each}." for each in self.reasons)]
        if causes := self.difference.causes:
            lines.append(f"    Changed since its last publication:{_listed(map(str, causes), len(causes), 6)}")
        return "\n".join(lines)


@dataclass(frozen=True)
class Ruling:
    """What a run may do: which indexes it publishes and which it holds, or why it is refused."""

    refusal: str | None = None
    """Why nothing at all is published."""
    publish: Mapping[str, Difference] = field(default_factory=dict)
    held: Mapping[str, Hold] = field(default_factory=dict)
    approved: Mapping[str, Hold] = field(default_factory=dict)
    """What would have been held."""

    def changes(self, verb: str) -> list[str]:
        """Return a line for each index on its new, restated and withdrawn days. `verb` is such as "would be"."""
        lines = []
        for index_id, each in self.publish.items():
            parts = {"published": each.new_days, "restated": list(each.restated), "withdrawn": each.lost_days}
            phrases = [f"{days_in_words(days)} {verb} {what}" for what, days in parts.items() if days]
            lines.append(f"  {index_id}: {'; '.join(phrases) or f'its latest day {verb} published'}")
            if each.causes:
                lines.append(f"    Because:{_listed(map(str, each.causes), len(each.causes), 6)}")
            lines += [f"    Approved: {reason}." for reason in getattr(self.approved.get(index_id), "reasons", ())]
        return lines

    def hold_message(self) -> str:
        """Return the message that says which indexes are held, why, and what to do about it."""
        return "\n".join(
            [
                f"held, and not published: {', '.join(self.held)}.",
                *map(str, self.held.values()),
                "Mend the input; or acknowledge the warning in acknowledgements.csv; or, if the change is right, run "
                'again with --approve "REASON". Until then the hold stays.',
            ]
        )


def decide(request: Request, policy: Policy, audit: Audit, differences: Sequence[Difference]) -> Ruling:
    """Return the ruling on a run: what is published, held or refused. `differences` has parents before children."""
    if refusal := next(_refusals(request, audit, differences), None):
        return Ruling(refusal)
    holds: dict[str, Hold] = {}
    for each in sorted(differences, key=lambda each: not (each.launch and each.launch.missing)):
        if each.launch and (reasons := list(_reasons_to_hold(request, policy, each, each.launch, holds))):
            holds[each.index_id] = Hold(reasons, each)
    held, approved = ({}, holds) if request.approve else (holds, {})
    calculated = [each for each in differences if not (each.launch and each.launch.missing)]
    return Ruling(None, {each.index_id: each for each in calculated if each.index_id not in held}, held, approved)


def _refusals(request: Request, audit: Audit, differences: Sequence[Difference]) -> Iterator[str]:
    """Yield each reason to publish nothing at all: a failed audit, a warning under `--strict`, or lost days."""
    if len(broken := audit.findings[audit.findings["severity"] == "error"]):
        yield f"nothing is published, because an audit that blocks has failed:{_finding_lines(broken)}"
    if request.strict and len(audit.against_strict):
        yield (
            f"nothing is published, because --strict is set and the input has warnings:"
            f"{_finding_lines(audit.against_strict)}\nCorrect the data, or accept a finding by copying its row from "
            f"`indexsmith check{option_words('--data', request.data)} --format csv` into acknowledgements.csv in a "
            "data folder."
        )
    if not request.rebuild and (losing := [each for each in differences if each.lost_days and not each.launch]):
        lines = (
            f"{each.index_id} ({', '.join(each.lost_variants)}): {len(each.lost_days):,} from {each.lost_days[0]} to "
            f"{each.lost_days[-1]}"
            for each in losing
        )
        yield f"this run would remove published days:{_listed(lines, len(losing))}\n{LOST_DAYS_ADVICE}"


def _reasons_to_hold(
    request: Request, policy: Policy, difference: Difference, launch: LaunchFacts, held: Mapping[str, Hold]
) -> Iterator[str]:
    """Yield each reason for which a launched index needs an approval. `held` has the holds so far."""
    if launch.missing:
        yield f"It is launched, and would stop being published: {launch.missing}"
        return
    if request.rebuild:
        yield "--rebuild would recalculate its whole record"
    restated = difference.restated
    if days := [day for day, size in restated.items() if size > policy.tolerance and day < launch.automatic_from]:
        worst = max(days, key=restated.__getitem__)
        yield (
            f"It would restate {days_in_words(days)} by more than the tolerance of {policy.tolerance:.2%}; "
            f"the most is {min(restated[worst], 1e6):.3%}, on {worst}"
        )
    if len(warnings := launch.warnings):
        for row in warnings[warnings["effect"] > policy.tolerance][:_SHOWN].to_dict("records"):
            warning = _finding_line(row | {"index_id": difference.index_id})
            yield f"A warning bears on a day that it would publish. {warning}"
        for row in warnings[warnings["date"] > pd.Timestamp(launch.launched_to)].to_dict("records"):
            concerned = row["securities"] if isinstance(row["securities"], tuple) else ()
            if added := [
                launch.additions[each] for each in concerned or [row["security_id"]] if each in launch.additions
            ]:
                yield f"The review effective {added[0]} would be sealed with a doubtful addition. {_finding_line(row)}"
    for day, securities in launch.dropped.items():
        yield f"The review effective {day} was announced with {first_few(securities)}, which it would now leave out"
    if difference.lost_days:
        yield f"It would remove {days_in_words(difference.lost_days)} that it has published"
    if parents := [each for each in launch.parents if each in held]:
        yield f"Its parent is held: {', '.join(parents)}"


def days_in_words(days: Sequence[dt.date]) -> str:
    """Return the number and the range of these days, such as "3 days (2025-03-03 to 2025-03-05)"."""
    return f"{counted(len(days), 'day')} ({days[0]}{f' to {days[-1]}' if len(days) > 1 else ''})"


def _finding_line(row: Mapping[str, object]) -> str:
    """Return a finding's kind and message, on one line."""
    return f"{row['kind']}: {one_line(row)}"


def _finding_lines(findings: pd.DataFrame) -> str:
    """Return the first few of these findings, each on an indented line."""
    return _listed(map(_finding_line, findings[:_SHOWN].to_dict("records")), len(findings))


def _listed(lines: Iterable[str], count: int, indent: int = 2) -> str:
    """Return the first few of `count` lines, indented, and then how many more there are."""
    shown = list(islice(lines, _SHOWN))
    if count > _SHOWN:
        shown.append(f"and {count - _SHOWN:,} more")
    return "".join(f"\n{' ' * indent}{line}" for line in shown)
