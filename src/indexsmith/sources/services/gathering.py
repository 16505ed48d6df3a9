"""This module is `indexsmith fetch --for`: it fetches all that some indexes need from public services.

1. Today's listings give the candidates: the largest companies, and the shipped list of funds.
2. The settings say at once that these are today's, so that no result rests on them in silence.
3. Statements, fund sizes, prices and rates follow. Each step asks only for what the folder lacks, and saves as it goes.
"""

import datetime as dt
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from indexsmith.core.errors import SETTINGS_FILE, IndexsmithError
from indexsmith.core.trading_days import today
from indexsmith.inputs.vocabulary import ENDINGS
from indexsmith.sources.data_folder import DataFolder, open_folder
from indexsmith.sources.notes import Notes
from indexsmith.sources.public.company_facts import Company, add_statements, securities_by_cik
from indexsmith.sources.public.directories import Directory, add_directories, cik_of, directory_of
from indexsmith.sources.public.rate_series import add_rates
from indexsmith.sources.public.spelling import Spelling, resolve_tickers
from indexsmith.sources.services import replies
from indexsmith.sources.services.client import Client, FetchError, MissingError
from indexsmith.sources.services.fetching import Fetched, FetchRequest, ShowProgress, fetch_prices, saving, trading_days
from indexsmith.sources.shipped import packaged_toml
from indexsmith.sources.starter import settings_text

CANDIDATES = 1500
YEARS = 10
_UNIVERSES = {"NQUS500LC": {"largest": 500}, "NQUSBLM": {"coverage": 0.9}}
_MARKET_FUND = "SPY"
"""The fitted stand-ins chart stocks against it."""
_US_WITHHOLDING = 0.3
_FUND_FIGURES_LAST = pd.Timedelta(days=28)


@dataclass(frozen=True)
class Needs:
    """`Needs` says whether some indexes need stocks or funds, and which other tickers."""

    stocks: bool
    funds: bool
    tickers: Sequence[str] = ()


def default_start(settings: Mapping[str, Any]) -> dt.date:
    """Return the first day to fetch if none is given: that in the settings, or 1 January ten years ago."""
    start = settings.get("start")
    return start if isinstance(start, dt.date) else dt.date(today().year - YEARS, 1, 1)


def gather(needs: Needs, request: FetchRequest, contact: str | None, out: Path, report: ShowProgress) -> Fetched:
    """Fetch all that some indexes need into the data folder `out`, and return what became of each thing.

    `request.tickers` are fetched besides. `failed` has only what is worth asking for again.
    """
    with open_folder(out) as folder:
        client = Client(folder.settings.fetch, request.retries, request.wait, contact)
        trading_days(request, folder)  # A wrong range is refused before any request.
        return _Gathering(request, client, folder, report).run(needs)


class _Gathering:
    """This class carries out the steps of one `fetch --for`."""

    def __init__(self, request: FetchRequest, client: Client, folder: DataFolder, report: ShowProgress) -> None:
        self._request, self._client, self._folder, self._report = request, client, folder, report
        self._fetched = Fetched()
        self._notes = self._fetched.notes
        self._priced = set(folder.table("prices").rows["security_id"].unique())
        self._sizes: dict[str, tuple[float, float]] = {}
        """The screener's market cap and last sale."""

    def run(self, needs: Needs) -> Fetched:
        """Fetch the listings, statements, fund figures, rates and prices that are needed, in that order."""
        stocks, funds = self._fetch_listings(needs) if needs.stocks or needs.funds else ([], {})
        if stocks:
            self._add_settings({"universes": _UNIVERSES, "stand_ins": {"fitted": True, "listings_as_of": today()}})
            stocks = self._fetch_statements(stocks)
            self._notes.add("Listings", "today's lack the companies that have gone, which flatters a back-test")
        if funds:
            self._add_settings({"stand_ins": {"fitted": True}})
            self._fetch_fund_figures(funds)
            self._fetch_financing_rates()
        self._add_us_withholding()
        self._fetch_prices(stocks, [*funds, *needs.tickers, *([_MARKET_FUND] if stocks else [])])
        for subject, error in list(self._fetched.failed.items()):
            if isinstance(error, MissingError):
                self._notes.add(subject, f"left out: {self._fetched.failed.pop(subject)}")
        return self._fetched

    def _fetch_listings(self, needs: Needs) -> tuple[list[str], dict[str, str]]:
        """Fetch today's listings, and return the candidate stocks, largest first, and each fund's category.

        Only their rows go into `securities`.
        """
        self._report("Listings")
        try:
            extracts = replies.directories(self._client)
            if needs.stocks:
                extracts += [replies.screener(self._client), replies.sec_tickers(self._client)]
        except FetchError as error:
            raise IndexsmithError(f"the listings could not be fetched, and all else depends on them: {error}") from None
        spelling = Spelling.of(self._folder)
        lists = [directory_of(extract, Notes()) for extract in extracts]
        rows = [each.rows.set_index(each.rows["ticker"].map(spelling.one)) for each in lists]
        rows = [each[~each.index.duplicated()] for each in rows]
        types = pd.concat(rows[:2])["security_type"].groupby(level=0).first()
        stocks = self._candidates(types, *rows[2:]) if needs.stocks else []
        offered = packaged_toml("handl_funds").items() if needs.funds else ()
        funds = {fund: category for category, each in offered for fund in each if types.get(fund) == "etf"}
        if (needs.stocks and not stocks) or (needs.funds and not funds):
            raise IndexsmithError("the listings have none of the candidates. Check the addresses under [fetch]")

        series = self._folder.rows("price_series")
        actions = self._folder.rows("corporate_actions")
        ended = set(actions["security_id"][actions["type"].isin(ENDINGS)])
        with_listing = set(self._folder.rows("securities").dropna(subset="exchange")["security_id"])
        listed = {*types.index, *self._ids(types.index).values()}
        for gone in sorted((set(series["security_id"]) & with_listing) - listed - ended):
            self._notes.add(
                gone, "no longer listed. Add its merger or delisting to corporate_actions, or a symbols row"
            )
        wanted = {*stocks, *funds, _MARKET_FUND}
        kept: list[Directory] = [
            replace(each, rows=its[its.index.isin(wanted)]) for each, its in zip(lists, rows, strict=True)
        ]
        add_directories(kept, None, self._folder, self._notes)
        self._folder.save()
        return stocks, funds

    def _ids(self, tickers: Collection[str]) -> dict[str, str]:
        """Return the id of the security that each ticker means today."""
        return resolve_tickers(
            self._folder, pd.Series(list(tickers), list(tickers), object), pd.Timestamp(today())
        ).to_dict()

    def _candidates(self, types: pd.Series, screener: pd.DataFrame, sec: pd.DataFrame) -> list[str]:
        """Return the tickers of all the classes of the largest issuers, and those that were candidates before."""
        shares = screener[
            (screener["security_type"] != "other") & types.reindex(screener.index).isin(["common", "reit"])
        ]
        shares = shares.assign(cik=sec["cik"].reindex(shares.index).map(cik_of)).dropna(subset="cik")
        shares = shares.sort_values("market_cap", ascending=False, kind="stable")
        issuers = shares["cik"][shares["market_cap"] > 0].unique()
        largest = issuers[: self._folder.settings.fetch.get("candidates", CANDIDATES)]
        self._sizes = {security: (cap, price) for security, cap, price in shares[["market_cap", "price"]].itertuples()}
        return list(shares.index[shares["cik"].isin(largest) | shares.index.isin(self._priced)])

    def _fetch_statements(self, stocks: Sequence[str]) -> list[str]:
        """Fetch the statements that may be new, and return the stocks that have any. No other can have a market cap."""
        table = self._folder.table("fundamentals")
        meant = self._ids(stocks)

        def owners() -> pd.Series:
            """Return the id of the security that each stored statement belongs to."""
            return resolve_tickers(self._folder, table.rows["security_id"], table.rows["published_on"])

        latest = table.rows["period_end"].groupby(owners()).max()
        # No new annual report can be out until another year has ended.
        recent = latest > pd.Timestamp(today()) - pd.Timedelta(days=364)
        fresh = set() if self._request.replacing else set(latest.index[recent])
        stale = set(meant.values()) - fresh
        due = {"/".join(ids): (cik, ids) for cik, ids in securities_by_cik(self._folder).items() if stale & set(ids)}
        found: list[tuple[Company, Sequence[str]]] = []

        def fetch_one(name: str) -> None:
            """Fetch one issuer's statements, and keep them for the next save."""
            cik, ids = due[name]
            if not (company := replies.company(self._client, cik)).domestic:
                raise MissingError("it files no 10-K, and so is foreign or new")
            found.append((company, ids))
            self._check_shares(company, ids[0])

        def update_tables() -> None:
            """Move the statements fetched so far into the folder's table."""
            add_statements(found, self._folder, self._notes)
            found.clear()

        self._fetch_each("Statements", due, fetch_one, update_tables)
        with_statements = set(owners())
        return [ticker for ticker in stocks if meant[ticker] in with_statements]

    def _check_shares(self, company: Company, security: str) -> None:
        """Add a note if a company's latest count of shares is far from what the screener's market cap implies."""
        cap, price = self._sizes.get(security, (0.0, 0.0))
        shares = max(company.statements.get("USD", [("", 0)]), key=lambda statement: statement[:2])[-1] or 0
        if cap > 0 and price > 0 and not 1 / 3 < shares * price / cap < 3:
            self._notes.add(
                security,
                "its latest shares_outstanding is missing, or far from what the screener's market cap implies. Unless "
                "it has split since, correct fundamentals: classes of unlike size are a common cause",
            )

    def _fetch_fund_figures(self, funds: Mapping[str, str]) -> None:
        """Fetch the size and fee of each fund that has no recent ones.

        A fund's first figures are repeated for each earlier year, as no service gives their history.
        """
        table, now = self._folder.table("funds"), pd.Timestamp(today())
        spans = table.rows.groupby("security_id")["date"].agg(["min", "max"])
        due = [
            fund
            for fund in funds
            if self._request.replacing or not spans["max"].get(fund, pd.NaT) > now - _FUND_FIGURES_LAST
        ]
        start = pd.Timestamp(self._request.start)
        earlier = pd.date_range(start, now, freq="YS-DEC").union([start])
        rows: list[tuple] = []

        def update_tables() -> None:
            """Move the figures fetched so far into the folder's table."""
            if rows:
                new = pd.DataFrame(rows, columns=["date", "security_id", "category", "aum", "expense_ratio"])
                if (new["date"] < now).any():
                    self._add_settings({"stand_ins": {"fund_sizes_as_of": today()}}, overwrite=True)
                table.merge(new.assign(act_1940=True, daily_creations=True, levered=False))
                rows.clear()

        def fetch_one(fund: str) -> None:
            """Fetch one fund's size and fee, and keep them for the next save."""
            figures, first = replies.fund_figures(self._client, fund), spans["min"].get(fund, now)
            rows.extend((day, fund, funds[fund], *figures) for day in (*(day for day in earlier if day < first), now))

        self._fetch_each("Funds", due, fetch_one, update_tables)
        self._notes.add("Funds", "the list is model-labelled. Today's sizes and fees flatter a back-test")

    def _fetch_financing_rates(self) -> None:
        """Fetch the federal funds rate for the days that the folder lacks."""
        days = self._folder.table("financing_rates").rows["date"]
        since = self._request.start - dt.timedelta(days=7)
        if len(days) and days.min().date() <= self._request.start:
            since = days.max().date()

        def fetch_one(_: str) -> None:
            """Fetch the federal funds rate, and add the days that the folder lacks."""
            extract = replies.federal_funds_rate(self._client, since)
            if len(new := extract.rows[~extract.rows["date"].isin(days)].dropna()):
                add_rates(replace(extract, rows=new), self._folder, self._notes)

        self._fetch_each("Rates", ["DFF"] if since < today() - dt.timedelta(days=1) else [], fetch_one, lambda: None)

    def _add_us_withholding(self) -> None:
        """Add the US withholding rate, if the folder has no rates at all."""
        if self._folder.rows("withholding_rates").empty:
            self._folder.table("withholding_rates").merge(pd.DataFrame({"country": ["US"], "rate": [_US_WITHHOLDING]}))
            self._notes.add(
                "withholding_rates", f"every company counts as a US one, with {_US_WITHHOLDING:.0%} withheld"
            )

    def _fetch_prices(self, stocks: Sequence[str], others: Sequence[str]) -> None:
        """Fetch these tickers' prices, and record in the settings from which day they are complete."""
        self._report("Prices")
        request, complete_from = self._request, self._folder.settings.fetch.get("start")
        only_newer = complete_from is not None and complete_from <= request.start
        request = replace(
            request,
            tickers=[*stocks, *others, *request.tickers],
            allow_gaps=True,
            only_newer=only_newer,
            own_spelling=True,
        )
        try:
            fetch_prices(request, self._client, self._folder, self._fetched, self._report)
            unanswered = [self._fetched.failed.get(each) for each in self._priced.intersection(request.tickers)]
            if not only_newer and all(error is None or isinstance(error, MissingError) for error in unanswered):
                self._add_settings({"fetch": {"start": request.start}}, overwrite=True)
        finally:
            if set(stocks).intersection(self._fetched.stored) - self._priced:  # Their past is filled in today.
                self._add_settings({"stand_ins": {"listings_as_of": today()}}, overwrite=True)
            self._folder.save()

    def _fetch_each(
        self, step: str, subjects: Collection[str], fetch_one: ShowProgress, update_tables: Callable[[], None]
    ) -> None:
        """Call `fetch_one` for each subject of a step, showing progress, recording failures and saving as it goes."""
        self._report(step if subjects else f"{step}: nothing new")
        with saving(self._folder, update_tables) as checkpoint:
            for number, subject in enumerate(subjects, start=1):
                try:
                    fetch_one(subject)
                    outcome = "fetched"
                except FetchError as error:
                    self._fetched.failed[f"{subject} ({step.lower()})"] = error
                    outcome = f"not stored: {error}"
                self._report(f"[{number}/{len(subjects)}] {subject}: {outcome}")
                checkpoint()

    def _add_settings(self, sections: Mapping[str, Mapping[str, Any]], overwrite: bool = False) -> None:
        """Add values to the folder's settings, keeping the user's comments and, unless `overwrite`, their values."""
        text = self._folder.texts.get(SETTINGS_FILE) or settings_text(self._folder.path)
        document = tomlkit.parse(text)
        for name, values in sections.items():
            section = document.setdefault(name, tomlkit.table(is_super_table=name == "universes"))
            for key, value in values.items():
                if overwrite or key not in section:
                    section[key] = value
        if (changed := tomlkit.dumps(document)) != text:
            self._folder.texts[SETTINGS_FILE] = changed
