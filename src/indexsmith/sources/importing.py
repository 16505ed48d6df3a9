"""This module is `indexsmith import`: it merges downloads into a data folder, or writes nothing if any is refused.

Prices go in first, then tickers and listings, so that the rest can be matched to the securities that the folder has.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.trading_days import today
from indexsmith.inputs.folders import input_files
from indexsmith.inputs.listing import files_under, holds_rows
from indexsmith.sources.data_folder import DataFolder, open_folder
from indexsmith.sources.notes import Notes
from indexsmith.sources.prices.downloads import ImportOptions, price_histories, price_score
from indexsmith.sources.prices.layouts import ticker_in_name
from indexsmith.sources.prices.near_misses import near_miss
from indexsmith.sources.prices.price_history import AS_TRADED, FULLY_ADJUSTED, SPLIT_ADJUSTED, PriceHistory
from indexsmith.sources.prices.store import PriceStore
from indexsmith.sources.public import company_facts, directories, fund_holdings
from indexsmith.sources.public.company_facts import Company
from indexsmith.sources.public.documents import Document, UnknownLayoutError, documents_in
from indexsmith.sources.public.extracts import Extract, extracts_of, public_score, sheets_in
from indexsmith.sources.public.member_lists import UniverseEditor
from indexsmith.sources.public.rate_series import add_rates
from indexsmith.sources.public.spelling import Spelling, resolve_tickers, standard_ticker
from indexsmith.sources.public.ticker_changes import add_ticker_changes
from indexsmith.sources.starter import write_basket_settings

_NOT_A_US_SHARE = re.compile(r"\^.*|.*=.*|.*-(USD|EUR)|.*\.([A-Z]{2,3}|[LTFV])")
_MEMBERS = ("members", "member_ranges", "member_changes")
_FORMATS = "CSV, TSV, text, Parquet, xlsx, JSON or zip"


@dataclass(frozen=True)
class Imported:
    """`Imported` says what an import wrote, and what the user should know about it."""

    histories: list[PriceHistory]
    """Each security whose prices were touched, as the folder now has it."""
    tables: dict[str, int]
    """The length of each table that was written."""
    notes: list[str]


@dataclass
class _Downloads:
    """This class gathers what the files hold, before the folder is looked at."""

    histories: list[PriceHistory] = field(default_factory=list)
    extracts: list[Extract] = field(default_factory=list)
    companies: list[Company] = field(default_factory=list)
    submissions: list[dict[str, Any]] = field(default_factory=list)

    def of_kind(self, *kinds: str) -> list[Extract]:
        """Return the extracts whose layouts are of these kinds."""
        return [each for each in self.extracts if each.layout.kind in kinds]


def import_downloads(
    sources: Sequence[Path],
    out: Path,
    declared: ImportOptions | None = None,
    replacing: bool = False,
    progress: Callable[[list[Path]], Iterable[Path]] = iter,
) -> Imported:
    """Read downloads of any kind, merge them into the data folder `out`, and return what was written."""
    declared, notes, read = declared or ImportOptions(), Notes(), _Downloads()
    problems: list[Problem] = []

    def score(row: Sequence[str]) -> int:
        """Return how much a row looks like the header of any known layout."""
        return max(price_score(row), public_score(row), near.matched if (near := near_miss(row)) else 0)

    for path in progress(_files_to_import(sources, out, notes)):
        try:
            for document in documents_in(path, score, declared.options):
                _read_document(document, read, declared, notes)
        except InputError as error:
            if isinstance(error, UnknownLayoutError) and path not in sources and not holds_rows(path):
                notes.add(path.name, f"not read: it {error.problems[0].message}")
            else:
                problems += error.problems
    histories = _with_security_ids(read.histories, declared.security, problems) if read.histories else []
    if problems:
        raise InputError(problems)

    with open_folder(out) as folder:
        touched = _add_prices(histories, declared, replacing, folder, notes) if histories else []
        _add_the_rest(read, sources, declared, folder, notes)
        if not (tables := folder.save()):
            message = "\n  ".join(["has nothing that can be imported", *notes.lines()])
            raise InputError(Problem(message, ", ".join(map(str, sources))))
        if touched:
            write_basket_settings(out)
        return Imported(touched, tables, notes.lines())


def _read_document(document: Document, read: _Downloads, declared: ImportOptions, notes: Notes) -> None:
    """Add what one document holds to `read`, by its layout, and refuse it if that is not known."""
    if company_facts.is_company_facts(document.content):
        read.companies.append(company_facts.company_of(document.content, document.file))
    elif directories.is_submissions(document.content):
        read.submissions += directories.submission_rows(document.content, document.file, notes)
    elif extracts := extracts_of(document, declared.options):
        for extract in extracts:
            _check_use(extract, declared)
        read.extracts += extracts
    elif document.sheets and not document.in_zip:
        read.histories += price_histories(Path(document.file), document.sheets, declared, notes)
    elif document.sheets:
        _refuse_near_miss(document)
        raise UnknownLayoutError(
            Problem("is in no layout that is read from a zip. If it is prices, unpack it", document.file)
        )
    elif document.in_zip:  # The SEC's bulk files have empty ones, and pages of older filings.
        notes.add(Path(document.file).name, "not read: JSON in no known layout")
    else:
        _refuse_near_miss(document)
        message = f"is JSON in no known layout, as a service's error message is: {str(document.content)[:80]!r}"
        raise UnknownLayoutError(Problem(message, document.file))


def _refuse_near_miss(document: Document) -> None:
    """Refuse a document that lacks just one column of a known layout, and name that column."""
    for sheet in sheets_in(document, near_miss):
        if near := near_miss(sheet.header):
            raise UnknownLayoutError(near.problem(sheet.file))


def _check_use(extract: Extract, declared: ImportOptions) -> None:
    """Refuse an extract that is no input, or that needs an --index or a --universe which was not given."""
    kind = extract.layout.kind
    if kind == "index_history":
        raise extract.refusal(", which is no input. To hold an index against it, give it to `indexsmith compare`")
    if kind == "holdings" and not (declared.index or declared.universe):
        raise extract.refusal(". Give --index ID to make it a basket, or --universe NAME to make it members")
    if kind in _MEMBERS and not declared.universe:
        raise extract.refusal(". Give the universe that they belong to: --universe NAME, such as NQUS500LC")


def _add_prices(
    histories: list[PriceHistory], declared: ImportOptions, replacing: bool, folder: DataFolder, notes: Notes
) -> list[PriceHistory]:
    """Merge price histories into the folder's tables, and return each changed security's whole history."""
    store, problems = PriceStore(folder, notes), []
    classes = {each.security_id for each in histories if re.fullmatch("[A-Z]+[-./][A-Z]", each.security_id)}
    spelt = Spelling.of(folder).ids if classes else {}
    by_security: dict[str, list[PriceHistory]] = {}
    for history in histories:
        security = history.security_id
        if security in classes and not declared.security and store.history(security) is None:
            security = spelt.get(standard_ticker(security), security)
        by_security.setdefault(security, []).append(replace(history, security_id=security))
    for new in by_security.values():
        try:
            store.add(new, declared.adjusted_to, replacing)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    store.update_tables()
    for history in store.changed.values():
        _note_limitations(history, notes)
    for before, after in pairwise(pd.DatetimeIndex(folder.rows("prices")["date"].unique()).sort_values()):
        if after - before >= pd.Timedelta(days=366):
            gap = f"has no prices from {before.date()} to {after.date()}, and a run will refuse so long a gap"
            notes.add(str(folder.path), gap)
    return list(store.changed.values())


def _add_the_rest(
    read: _Downloads, sources: Sequence[Path], declared: ImportOptions, folder: DataFolder, notes: Notes
) -> None:
    """Merge all but the prices into the folder: ticker changes, listings, statements, holdings, members and rates."""
    if changes := read.of_kind("ticker_changes"):
        add_ticker_changes(changes, folder, notes)
    listings = [each for each in read.extracts if each.layout.kind == "listings" or "sector" in each.rows]
    lists = [directories.directory_of(each, notes) for each in listings]
    if read.submissions:
        lists.append(directories.Directory("Submissions", pd.DataFrame(read.submissions), weak=("name", "exchange")))
    if lists:
        directories.add_directories(lists, declared.date, folder, notes)
    if read.companies:
        named = _with_securities(read.companies, sources, declared.security, folder, notes)
        company_facts.add_statements(named, folder, notes)

    funds, members = read.of_kind("holdings"), read.of_kind(*_MEMBERS)
    baskets = fund_holdings.baskets_of(funds, declared.date, folder, notes) if funds else []
    if declared.index and baskets:
        fund_holdings.add_baskets(baskets, declared.index, folder)
    elif declared.universe and (baskets or members):
        UniverseEditor(declared.universe, folder, notes).add(members, baskets, declared.date)
    elif declared.index or declared.universe:
        notes.add(
            declared.index or declared.universe or "", "none of the files is a fund's holdings or a list of members"
        )
    for extract in read.of_kind("fred", "per_euro", "named_rates"):
        add_rates(extract, folder, notes)


def _with_securities(
    companies: Sequence[Company], sources: Sequence[Path], security: str | None, folder: DataFolder, notes: Notes
) -> list[tuple[Company, Sequence[str]]]:
    """Return each company with the ids of its securities in the folder.

    A company without a ticker is refused if it was given by name, and left out if it came among others.
    """
    by_cik = company_facts.securities_by_cik(folder)
    unnamed = [each for each in companies if (each.cik or "") not in by_cik]
    if security and len({each.cik for each in unnamed or companies}) > 1:
        raise InputError("--security names one security, but these files are the facts of several companies")
    if security:
        company = (unnamed or companies)[0]
        ticker = Spelling.of(folder).one(security) if security.isupper() else security
        by_cik[company.cik or ""] = resolve_tickers(folder, pd.Series([ticker]), pd.Timestamp(today())).tolist()
        unnamed = []
    advice = "Import the SEC's company_tickers.json with it, or give --security TICKER"
    given = [each for each in unnamed if Path(each.file) in sources]
    if given or len(unnamed) == len(companies):
        message = "is the SEC's company facts of {0.name} (CIK {0.cik}), which have no ticker. " + advice
        raise InputError([Problem(message.format(each), each.file) for each in (given or unnamed)[:20]])
    for each in unnamed:
        notes.add(Path(each.file).name, "left out, as no security of the folder has its CIK")
    for each in companies:
        if by_cik.get(each.cik or "") == []:
            notes.add(Path(each.file).name, "left out, as none of its securities is a common share or a REIT")
    return [(each, by_cik.get(each.cik or "", [])) for each in companies]


def _files_to_import(sources: Sequence[Path], out: Path, notes: Notes) -> list[Path]:
    """Return each file to read from these files and folders, once. The tables of `out` itself are left out."""
    own = {path.resolve() for path in input_files([out])}
    files: dict[Path, Path] = {}
    for source in sources:
        if source.resolve() in own:
            raise InputError(Problem("is a table of the folder to import into. Give another --out", str(source)))
        for path in files_under(source) if source.is_dir() else [source]:
            readable = holds_rows(path) or path.suffix.lower() in (".json", ".zip", ".xml")
            if path.resolve() not in own and (path is source or readable):
                files.setdefault(path.resolve(), path)
            elif path.resolve() not in own and path.suffix.lower() != ".md":
                notes.add(path.name, f"not read: a download must be {_FORMATS}")
    if not files:
        raise InputError(Problem(f"has no {_FORMATS} file", ", ".join(map(str, sources))))
    return list(files.values())


def _with_security_ids(
    histories: list[PriceHistory], security: str | None, problems: list[Problem]
) -> list[PriceHistory]:
    """Return the histories with an id each, from the file's cells, its name or `security`.

    `security` names the files that have no ticker. If all have one, and the same, it renames that.
    """
    named = [
        replace(each, security_id=each.security_id or ticker_in_name(Path(each.origin)) or "") for each in histories
    ]
    tickers = {each.security_id for each in named}
    if security is None:
        message = "has no ticker in it or in its name. Give --security TICKER, or name the file like AAPL.csv"
        problems += [Problem(message, each.origin) for each in named if not each.security_id]
        return named
    if len(tickers) > 1 and "" not in tickers:
        problems.append(Problem(f"--security names one security, but these files hold {len(tickers):,}"))
    return [each if each.security_id and "" in tickers else replace(each, security_id=security) for each in named]


def _note_limitations(history: PriceHistory, notes: Notes) -> None:
    """Add notes on what a price history cannot be used for, or still lacks."""
    security = history.security_id
    if not len(history.closes):
        notes.add(security, "has no closes yet: import them into the same folder")
    elif history.adjustment == FULLY_ADJUSTED:
        notes.add(security, "fully adjusted closes include dividends, so an index of them has only a gross return")
    elif history.adjustment == AS_TRADED and not history.splits_listed:
        notes.add(security, "as traded, but without a list of splits: add any to corporate_actions")
    elif history.adjustment == SPLIT_ADJUSTED:
        notes.add(security, "split-adjusted closes give the right returns. For the closes as traded, import the splits")
    if len(history.closes) and history.adjustment != FULLY_ADJUSTED and not len(history.dividends):
        notes.add(security, "no dividends, so the total return is the price return. If there were any, import them")
    if _NOT_A_US_SHARE.fullmatch(security):
        notes.add(security, "perhaps not a US share. Prices count as US dollars unless securities gives a currency")
