"""The first step: which indexes a run is for, on which market, and which years of their reviews are stale."""

import datetime as dt
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from indexsmith.calculation import stages
from indexsmith.calculation.histories import holds_reviews, require_inputs
from indexsmith.calculation.loading import market_of
from indexsmith.core.errors import IndexsmithError, MissingInputError
from indexsmith.core.stage_names import STAGES
from indexsmith.inputs.folders import read_inputs
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Index, Methodology
from indexsmith.methodologies.catalogue import find, indexes_of, parents_first
from indexsmith.operations.digests import Digests, IndexDigests
from indexsmith.operations.policy import Policy
from indexsmith.operations.record.files_ahead import FilesAhead, files_ahead
from indexsmith.operations.record.seals import reopenings, with_seals
from indexsmith.operations.record.standing import Standing
from indexsmith.operations.request import Request
from indexsmith.operations.shards import Shard, Share
from indexsmith.sources.synthetic import synthetic_inputs
from indexsmith.warehouse.access import Connection

LOST_DAYS_ADVICE = (
    "Nothing was changed. Check for a truncated file or an early --as-of; if you mean it, run again with --rebuild. "
    "For other data altogether, give another --home."
)

StaleYears = Mapping[tuple[str, str], list[int]]
"""By index and stage."""


@dataclass(frozen=True)
class Plan:
    request: Request
    catch_up: bool
    """Whatever is stale is recalculated. A backfill does exactly the years that it is given."""
    market: Market
    policy: Policy
    standing: Standing
    """Empty if real data is about to replace synthetic results."""
    clears_home: bool
    stamp: str
    file_hashes: Mapping[str, str]
    known: Mapping[str, Index]
    wanted: list[str]
    """The indexes to publish, whether or not they can be calculated."""
    lacking: Mapping[str, str]
    """Those without their input tables, and why."""
    needed: list[str]
    """The others and their parents, parents first."""
    reopened: list[tuple[str, dt.date]]
    digests: Digests
    index_digests: Mapping[str, IndexDigests]
    fingerprints: Mapping[str, Mapping[int, str]]
    """What each year of an index's reviews must have been worked out from."""
    stale: StaleYears
    files_ahead: FilesAhead

    @property
    def keeps_unchanged(self) -> bool:
        return self.catch_up and not self.request.rebuild


def make_plan(
    db: Connection, request: Request, catch_up: bool = True, shard: Shard | None = None, published: Path | None = None
) -> Plan:
    """Returns what the run is to do. `published` is the folder of the home's published files."""
    others = shard.others() if shard else set()
    request = replace(request, reopen=tuple(each for each in request.reopen if each.rpartition(":")[0] not in others))
    standing, stamp, reopened = Standing.of(db), request.stamp(), reopenings(db, request)
    market = _market(db, request, standing, reopened, others)
    file_hashes = {file: _sha256(Path(file)) for file in market.inputs.files}
    if request.stamp() != stamp:
        raise IndexsmithError("an input file changed while it was being read. Nothing was published; run again")
    _require_the_expected_day(market, request.expect)
    if clears_home := _replaces_synthetic(market, standing, is_shard=bool(shard)):
        standing = Standing()

    known, supplied = indexes_of(market), market.supplied_ids
    share = shard.share(known, supplied, standing.published) if shard else Share()
    asked = [find(each, known).index_id for each in request.indexes or known if each not in share.others]
    # A launched index is a record only together with its parents.
    wanted = list(dict.fromkeys([*asked, *parents_first(sorted(standing.launched.keys() & asked), known, supplied)]))
    wanted = [each for each in wanted if each not in share.others]
    if left_out := [index_id for index_id, _ in reopened if index_id not in wanted]:
        raise IndexsmithError(f"--reopen names {left_out[0]}, which this run is not for. Add it with --index")
    _refuse_going_back(market, request, standing, wanted)
    lacking = {}
    for index_id in wanted:
        try:
            if index_id in share.divided:
                raise MissingInputError(share.divided[index_id])
            require_inputs(market, known[index_id], known)
        except MissingInputError as error:
            if index_id in request.indexes:
                raise
            lacking[index_id] = str(error)

    needed = parents_first([each for each in wanted if each not in lacking], known, supplied)
    digests = Digests(market)
    of_index = {each: digests.of([known[one] for one in parents_first([each], known, supplied)]) for each in needed}
    fingerprints = {
        each: _fingerprints(market, index, of_index[each], digests.years)
        for each in needed
        if isinstance(index := known[each], Methodology) and holds_reviews(market, index)
    }
    stale = stale_years(db, fingerprints, everything=catch_up and request.rebuild)
    ahead = files_ahead(db, published, standing, wanted, market.source) if published else FilesAhead()
    return Plan(
        request, catch_up, market, Policy.of(market.settings), standing, clears_home, stamp, file_hashes,
        known, wanted, lacking, needed, reopened, digests, of_index, fingerprints, stale, ahead,
    )  # fmt: skip


def stale_years(db: Connection, fingerprints: Mapping[str, Mapping[int, str]], everything: bool = False) -> StaleYears:
    query = "SELECT index_id, stage, map(years, fingerprints) FROM work.fingerprints WHERE index_id IN ?"
    rows = [] if everything or not fingerprints else db.execute(query, [list(fingerprints)]).fetchall()
    stored = {(index_id, stage): by_year for index_id, stage, by_year in rows}
    return {
        (index_id, stage): years
        for index_id, by_year in fingerprints.items()
        for stage in STAGES
        if (years := [year for year in by_year if stored.get((index_id, stage), {}).get(year) != by_year[year]])
    }


def _market(
    db: Connection, request: Request, standing: Standing, reopened: list[tuple[str, dt.date]], others: set[str]
) -> Market:
    any_launched = any(each in standing.launched for each in request.indexes or standing.launched)
    inputs = read_inputs(request.data, request.as_of, any_launched) if request.data else synthetic_inputs(request.as_of)
    # A holiday's level that was published with --as-of stays until the next prices come.
    last_day = max((each.last_day for each in standing.published.values() if each.last_day), default=dt.date.min)
    if request.as_of is None and inputs.prices.days[-2].item() < last_day < inputs.prices.days[-1].item():
        inputs = replace(inputs, as_of=last_day)
    return market_of(with_seals(db, inputs, reopened) if standing.launched else inputs, others)


def _fingerprints(market: Market, index: Methodology, digests: IndexDigests, years: range) -> dict[int, str]:
    # Which of its reviews a Dog holds depends on its parents, which are not calculated yet.
    reviews = Methodology.reviews(index, market) if index.parent_ids() else stages.reviews(index, market)
    return {year: digests.of_reviews([each for each in reviews if each.reference_date.year == year]) for year in years}


def _require_the_expected_day(market: Market, expected: dt.date | None) -> None:
    """A holiday is not waited for."""
    if expected and market.axes.date(market.axes.next_open) <= expected:
        raise IndexsmithError(
            f"prices up to {expected} were expected, but they end on {market.last_date}. Nothing was published. "
            "Check that the vendor's file has arrived, and run again"
        )


def _replaces_synthetic(market: Market, standing: Standing, is_shard: bool) -> bool:
    if (market.source, standing.source) == ("synthetic", "user"):
        raise IndexsmithError(
            "this home holds results from real data, and this run would replace them with synthetic ones. "
            "Give --data, or another --home for the built-in market."
        )
    replaces = (market.source, standing.source) == ("user", "synthetic")
    if replaces and (standing.launched or is_shard):
        what = "launched indexes" if standing.launched else "shards"
        raise IndexsmithError(f"this home holds {what} on synthetic data. Give another --home for real data")
    return replaces


def _refuse_going_back(market: Market, request: Request, standing: Standing, wanted: list[str]) -> None:
    """What can be told before anything is calculated. A launched index is held instead."""
    back_tests = [standing.published[each] for each in (standing.published.keys() & wanted) - standing.launched.keys()]
    published_to = max((each.data_to for each in back_tests if each.last_day), default=dt.date.min)
    if published_to > market.last_date and not request.rebuild:
        raise IndexsmithError(
            f"levels are published up to {published_to}, but these prices end on {market.last_date}, so the run "
            f"would remove published days. {LOST_DAYS_ADVICE}"
        )


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
