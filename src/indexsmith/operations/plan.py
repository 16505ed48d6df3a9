"""The first step: which indexes a run is for, on which market, and which years of their reviews are stale."""

import datetime as dt
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from indexsmith.calculation import stages
from indexsmith.calculation.histories import has_own_reviews, require_inputs
from indexsmith.calculation.loading import market_of
from indexsmith.core.errors import IndexsmithError, MissingInputError
from indexsmith.core.stage_names import STAGES
from indexsmith.core.trading_days import today
from indexsmith.inputs.folders import read_inputs
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.catalogue import find_index, indexes_of, parents_first
from indexsmith.methodologies.child import ChildIndex
from indexsmith.methodologies.index import Index
from indexsmith.operations import ledger
from indexsmith.operations.hashes import IndexHashes, MarketHashes, hash_of
from indexsmith.operations.ledger import StaleYears
from indexsmith.operations.policy import Policy
from indexsmith.operations.record.files_ahead import FilesAhead, files_ahead
from indexsmith.operations.record.published_state import PublishedState
from indexsmith.operations.record.seals import reopenings, with_seals
from indexsmith.operations.request import Request
from indexsmith.operations.shards import Shard, ShardScope
from indexsmith.sources.synthetic import synthetic_inputs
from indexsmith.warehouse.access import Connection

LOST_DAYS_ADVICE = (
    "Nothing was changed. Check for a truncated file or an early --as-of; if you mean it, run again with --rebuild. "
    "For other data altogether, give another --home."
)


@dataclass(frozen=True)
class Plan:
    """What a run is to do, and all that it knew before it did anything."""

    request: Request
    market: Market
    policy: Policy
    before: PublishedState
    """What was published before the run. It is empty if real data is about to replace synthetic results."""
    clears_home: bool
    """Whether real data replaces the home's synthetic results."""
    files_hash: str
    """The hash of the input files' names, sizes and times, by which the sensor tells that they have changed."""
    file_hashes: Mapping[str, str]
    """The SHA-256 of each input file."""
    known: Mapping[str, Index]
    """Every index that the market knows, by id."""
    wanted: list[str]
    """The indexes to publish, whether or not they can be calculated."""
    lacking: Mapping[str, str]
    """Those without their input tables, and why."""
    needed: list[str]
    """The others and their parents, parents first."""
    reopened: list[tuple[str, dt.date]]
    """The sealed reviews to work out again, by index and effective date."""
    files_ahead: FilesAhead
    market_hashes: MarketHashes
    index_hashes: Mapping[str, IndexHashes]
    year_hashes: Mapping[str, Mapping[int, str]]
    """What each year of an index's reviews must have been worked out from. Only those with reviews are here."""
    level_hashes: Mapping[str, str]
    """What each index's levels must have been worked out from."""
    correctable_from: Mapping[str, dt.date]
    """The first day that may be corrected, for each index whose older levels are final."""
    stale_years: StaleYears
    stale_levels: list[str]

    @property
    def years(self) -> range:
        """Return the years that have prices."""
        return _years(self.market)


def make_plan(db: Connection, request: Request, shard: Shard | None, published: Path) -> Plan:
    """Read the input, and return what the run is to do. `published` is the folder of the home's published files."""
    others = shard.others() if shard else set()
    request = replace(request, reopen=tuple(each for each in request.reopen if each.rpartition(":")[0] not in others))
    before, files_hash, reopened = PublishedState.of(db), request.files_hash(), reopenings(db, request)
    market = _load_market(db, request, before, reopened, others)
    file_hashes = {file: _sha256(Path(file)) for file in market.inputs.files}
    if request.files_hash() != files_hash:
        raise IndexsmithError("an input file changed while it was being read. Nothing was published; run again")
    _require_the_expected_day(market, request.expect)
    if clears_home := _replaces_synthetic(market, before, is_shard=bool(shard)):
        before = PublishedState()

    known, supplied = indexes_of(market), market.supplied_ids
    scope = shard.scope(known, supplied, before.published) if shard else ShardScope()
    wanted = _wanted(market, request, before, scope)
    if left_out := [index_id for index_id, _ in reopened if index_id not in wanted]:
        raise IndexsmithError(f"--reopen names {left_out[0]}, which this run is not for. Add it with --index")
    _refuse_going_back(market, request, before, wanted)
    lacking = _lacking(market, request, scope, wanted)
    needed = parents_first([each for each in wanted if each not in lacking], known, supplied)

    market_hashes = MarketHashes(market)
    families = {each: [known[one] for one in parents_first([each], known, supplied)] for each in needed}
    index_hashes = {each: market_hashes.of(family) for each, family in families.items()}
    year_hashes = {
        each: _year_hashes(market, index, index_hashes[each])
        for each in needed
        if isinstance(index := known[each], Methodology) and has_own_reviews(market, index)
    }
    correctable_from = _correctable_from(request, before, [known[each] for each in needed])
    level_hashes = {each: hash_of(index_hashes[each].of_everything(), correctable_from.get(each)) for each in needed}
    every_year = {(each, stage): list(_years(market)) for each in year_hashes for stage in STAGES}
    return Plan(
        request=request,
        market=market,
        policy=Policy.of(market.settings),
        before=before,
        clears_home=clears_home,
        files_hash=files_hash,
        file_hashes=file_hashes,
        known=known,
        wanted=wanted,
        lacking=lacking,
        needed=needed,
        reopened=reopened,
        files_ahead=files_ahead(db, published, before, wanted, market.source),
        market_hashes=market_hashes,
        index_hashes=index_hashes,
        year_hashes=year_hashes,
        level_hashes=level_hashes,
        correctable_from=correctable_from,
        stale_years=every_year if request.rebuild else ledger.stale_years(db, year_hashes),
        stale_levels=needed if request.rebuild else ledger.stale_subjects(db, ledger.LEVELS, level_hashes),
    )


def _wanted(market: Market, request: Request, before: PublishedState, scope: ShardScope) -> list[str]:
    """Return the ids of the indexes that the run is for: those asked for, and the parents of any that is launched."""
    known = indexes_of(market)
    asked = [find_index(each, known).index_id for each in request.indexes or known if each not in scope.others]
    with_parents = parents_first(sorted(before.launched.keys() & asked), known, market.supplied_ids)
    return [each for each in dict.fromkeys([*asked, *with_parents]) if each not in scope.others]


def _lacking(market: Market, request: Request, scope: ShardScope, wanted: list[str]) -> dict[str, str]:
    """Return why each index that lacks its input is skipped. For one that was asked for by name, that is an error."""
    known, lacking = indexes_of(market), {}
    for index_id in wanted:
        try:
            if index_id in scope.divided:
                raise MissingInputError(scope.divided[index_id])
            require_inputs(market, known[index_id], known)
        except MissingInputError as error:
            if index_id in request.indexes:
                raise
            lacking[index_id] = str(error)
    return lacking


def _correctable_from(request: Request, before: PublishedState, indexes: list[Index]) -> dict[str, dt.date]:
    """Return the first day that may be corrected, for each published index that limits its corrections."""
    children = [each for each in indexes if isinstance(each, ChildIndex) and each.index_id in before.published]
    limits = {each.index_id: each.correctable_from(request.as_of or today()) for each in children}
    return {index_id: day for index_id, day in limits.items() if day and not request.rebuild}


def _load_market(
    db: Connection, request: Request, before: PublishedState, reopened: list[tuple[str, dt.date]], others: set[str]
) -> Market:
    """Read the request's input, and return its market, with the seals of any launched index."""
    any_launched = any(each in before.launched for each in request.indexes or before.launched)
    inputs = read_inputs(request.data, request.as_of, any_launched) if request.data else synthetic_inputs(request.as_of)
    # A holiday's level that was published with --as-of stays until the next prices come.
    last_day = max((each.last_day for each in before.published.values() if each.last_day), default=dt.date.min)
    if request.as_of is None and inputs.prices.days[-2].item() < last_day < inputs.prices.days[-1].item():
        inputs = replace(inputs, as_of=last_day)
    return market_of(with_seals(db, inputs, reopened) if before.launched else inputs, others)


def _years(market: Market) -> range:
    """Return the years from a market's first price to its last."""
    return range(market.first_date.year, market.last_date.year + 1)


def _year_hashes(market: Market, index: Methodology, hashes: IndexHashes) -> dict[int, str]:
    """Return the hash of what each year of an index's reviews is worked out from."""
    # Which of its calendar's reviews a child holds depends on its parents, which are not calculated yet.
    reviews = Methodology.reviews(index, market) if index.parent_ids() else stages.reviews_so_far(index, market)
    return {
        year: hashes.of_reviews([each for each in reviews if each.reference_date.year == year])
        for year in _years(market)
    }


def _require_the_expected_day(market: Market, expected: dt.date | None) -> None:
    """Refuse prices that end before the day that `--expect` names. A holiday is not waited for."""
    if expected and market.axes.date(market.axes.next_open) <= expected:
        raise IndexsmithError(
            f"prices up to {expected} were expected, but they end on {market.last_date}. Nothing was published. "
            "Check that the vendor's file has arrived, and run again"
        )


def _replaces_synthetic(market: Market, before: PublishedState, is_shard: bool) -> bool:
    """Return whether real data is about to replace synthetic results. Refuse the reverse, or if any is launched."""
    if (market.source, before.source) == ("synthetic", "user"):
        raise IndexsmithError(
            "this home holds results from real data, and this run would replace them with synthetic ones. "
            "Give --data, or another --home for the built-in market."
        )
    replaces = (market.source, before.source) == ("user", "synthetic")
    if replaces and (before.launched or is_shard):
        what = "launched indexes" if before.launched else "shards"
        raise IndexsmithError(f"this home holds {what} on synthetic data. Give another --home for real data")
    return replaces


def _refuse_going_back(market: Market, request: Request, before: PublishedState, wanted: list[str]) -> None:
    """Refuse prices that end before the published levels do. A launched index is held instead, later."""
    back_tests = [before.published[each] for each in (before.published.keys() & wanted) - before.launched.keys()]
    published_to = max((each.data_to for each in back_tests if each.last_day), default=dt.date.min)
    if published_to > market.last_date and not request.rebuild:
        raise IndexsmithError(
            f"levels are published up to {published_to}, but these prices end on {market.last_date}, so the run "
            f"would remove published days. {LOST_DAYS_ADVICE}"
        )


def _sha256(path: Path) -> str:
    """Return the SHA-256 hash of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
