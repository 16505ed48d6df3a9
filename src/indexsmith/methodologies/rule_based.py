"""A methodology that is written as a list of rules."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from indexsmith.core.arrays import Ints
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Methodology
from indexsmith.rules.candidates import Members
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.rule import Context, Rule, all_parts, apply_and_share, apply_rules, by_stage
from indexsmith.rules.sheet import Candidates, Sheet, empty_sheet


@dataclass(frozen=True, kw_only=True)
class RuleBased(Methodology):
    """A methodology whose stages, and the tables that they need, all follow from `rules`."""

    reweights_incumbents: ClassVar[bool] = False
    """Whether a review that only reweights starts from the incumbents, and not from all that were last selected."""

    def rules(self) -> list[Rule]:
        """Return the rules of a review, in order."""
        raise NotImplementedError(f"{type(self).__name__} must define rules")

    def fitted_rules(self, rules: list[Rule]) -> list[Rule]:
        """Return the rules with any fitted stand-ins in their place. The modules in `fitted` define this."""
        return rules

    @cached_property
    def stages(self) -> dict[str, tuple[Rule, ...]]:
        """Return the rules that are applied in each stage."""
        return by_stage(self.fitted_rules(self.rules()))

    @cached_property
    def needs_incumbents(self) -> bool:
        """Return whether any of the index's rules treats the incumbents differently."""
        return any(rule.needs_incumbents for rules in self.stages.values() for rule in rules)

    @property
    def reads(self) -> tuple[str, ...]:  # type: ignore[override]
        """Return the input tables that the index's rules and their fields look at, now or after a change."""
        rules = (rule for version in self.versions() for stage in version.stages.values() for rule in stage)
        return tuple(dict.fromkeys(table for part in all_parts(rules) for table in part.reads))

    def lacks(self, market: Market) -> list[str]:
        return list(dict.fromkeys(table for rule in self.rules() for table in rule.lacks(market)))

    def draws_on(self, review: Review) -> tuple[str, dt.date] | None:
        members = next((rule for rule in self.stages["eligibility"] if isinstance(rule, Members)), None)
        return (members.universe.upper(), members.read_on(review)) if members else None

    def eligibility(self, market: Market, review: Review, incumbents: Ints | None = None) -> Sheet:
        return apply_and_share(self.stages["eligibility"], Context(market, review, incumbents), empty_sheet())

    def scores(self, market: Market, review: Review, eligible: Candidates, incumbents: Ints | None = None) -> Sheet:
        equal_scores = Sheet(eligible.securities, np.ones(len(eligible.securities)), groups=eligible.groups)
        return apply_and_share(self.stages["scores"], Context(market, review, incumbents), equal_scores)

    def selection(self, market: Market, review: Review, scored: Candidates, incumbents: Ints | None = None) -> Sheet:
        return apply_rules(self.stages["selection"], Context(market, review, incumbents), scored.as_sheet())

    def weights(self, market: Market, review: Review, selected: Candidates, incumbents: Ints | None = None) -> Sheet:
        return apply_rules(self.stages["weights"], Context(market, review, incumbents), selected.as_sheet())

    def before_weights(self, market: Market, selections: Sequence[Candidates]) -> None:
        for rule in self.stages["weights"]:
            rule.prepare(market, selections)
