"""This module works out what a wrong count of shares does to the indexes that are weighted by market cap."""

from dataclasses import replace
from typing import Any

import numpy as np

from indexsmith.audits.checks.evidence import Evidence
from indexsmith.core.findings import Finding
from indexsmith.engine.history import Decision
from indexsmith.methodologies.basket import PlainBasket
from indexsmith.rules.fields.statements import MarketCap


class CapWeights:
    """`CapWeights` holds the reviews of a market's cap-weighted indexes, to size findings against."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._indexes = []
        for index_id, history in evidence.histories.items():
            index = evidence.indexes.get(index_id)
            if isinstance(index, PlainBasket) and index.weighting == "market_cap":
                decisions = [each for each in history.decisions if each.review and each.basket]
                dates = [each.review.reference_date for each in decisions if each.review]
                self._indexes.append((index, decisions, np.array(dates, "datetime64[D]")))

    def touched_by(self, finding: Finding, count: Any) -> list[Finding]:
        """Return the finding once for each index whose weights the count changes, with its size and days.

        The count was in use from `since` until `replaced_on`, and is `times` the true one.
        """
        in_use = np.array([count["since"].date(), count["replaced_on"].date()], "datetime64[D]")
        found = []
        for index, decisions, dates in self._indexes:
            start, stop = dates.searchsorted(in_use)
            if start < stop and (sized := self._sized(finding, count, index, decisions[stop - 1])):
                found.append(replace(sized, index_id=index.index_id, level_date=dates[start].item()))
        return found

    def _sized(self, finding: Finding, count: Any, index: PlainBasket, decision: Decision) -> Finding | None:
        """Return the finding, sized by how far the true count would move a review's weight, or None if it would not."""
        market, security, basket, review = self._evidence.market, count["column"], decision.basket, decision.review
        assert basket and review
        is_held = security in basket.securities
        is_listed = not index.securities or count["security_id"] in index.securities
        if not (is_held or (index.count and is_listed and count["times"] < 1)):
            return None
        securities = np.append(basket.securities[basket.securities != security], security)
        caps = (
            MarketCap(index.scoring.statement_months, in_dollars=False)
            .at(market, securities, review.reference_date)
            .values
        )
        caps = np.nan_to_num(caps * market.fx.of(market.axes.row(review.reference_date), securities))
        others, given, true = caps[:-1], caps[-1], caps[-1] / count["times"]
        if not (given and others.any()):
            return None
        finding = replace(finding, until=self._evidence.day(basket.effective))
        weight, true_weight = given / (others.sum() + given), true / (others.sum() + true)
        if is_held and true_weight <= 10 * weight:
            return replace(finding, size=abs(true_weight / weight - 1))
        # Its weight is far too small, or it was left out for its size. Then the doubt is about the whole basket.
        if is_held:
            return replace(finding, size=true_weight - weight, securities=self._evidence.ids(basket.securities))
        if true > others.min():
            eligible = index.eligibility(market, review)
            if security in eligible.securities[eligible.passed]:
                return replace(finding, size=true_weight, securities=self._evidence.ids(basket.securities))
        return None
