"""This module makes the requests for all but prices, and reads each reply."""

import datetime as dt
import json
from functools import partial
from typing import Any
from urllib.parse import quote

from indexsmith.files.read_options import ReadOptions
from indexsmith.sources.public.company_facts import Company, company_of
from indexsmith.sources.public.documents import document_of, read_json
from indexsmith.sources.public.extracts import Extract, extracts_of, public_score
from indexsmith.sources.services.client import Client, MissingError, TransientError

_OPTIONS = ReadOptions(section=None)


def directories(client: Client) -> list[Extract]:
    """Fetch Nasdaq Trader's two directories of the securities that are listed in the US."""

    def whole(name: str, body: bytes) -> Extract:
        """Return the directory in a reply, and raise if the reply was cut short."""
        if (extract := _extract_of_reply(body, name, "listings")).as_of is None:  # The date is its last line.
            raise TransientError("the reply was cut short")
        return extract

    return [
        client.get("nasdaq_trader", f"/dynamic/SymDir/{name}", partial(whole, name))
        for name in ("nasdaqlisted.txt", "otherlisted.txt")
    ]


def screener(client: Client) -> Extract:
    """Fetch Nasdaq.com's list of stocks, with their sectors and market caps."""
    parameters = {"tableonly": "true", "download": "true"}
    return client.get(
        "nasdaq", "/api/screener/stocks", lambda body: _extract_of_reply(body, "screener", "listings"), **parameters
    )


def sec_tickers(client: Client) -> Extract:
    """Fetch the SEC's list of tickers, with their issuers' CIKs."""
    name = "company_tickers.json"
    return client.get("sec", f"/files/{name}", lambda body: _extract_of_reply(body, name, "listings"))


def company(client: Client, cik: str) -> Company:
    """Fetch one company's annual statements from the SEC's company facts."""
    name = f"CIK{cik:0>10}.json"

    def read(body: bytes) -> Company:
        """Return the company in a reply, and raise if the SEC has no facts of it."""
        if (content := read_json(body, name)) == {}:
            raise MissingError("the SEC has no facts of it")
        return company_of(content, name)

    return client.get("sec_data", f"/api/xbrl/companyfacts/{name}", read)


def fund_figures(client: Client, ticker: str) -> tuple[float, float]:
    """Fetch a fund's assets in dollars, and its expense ratio as a fraction."""

    def read(body: bytes) -> tuple[float, float]:
        """Return the fund's assets and expense ratio from a reply."""
        summary: dict[str, Any] = (json.loads(body)["data"] or {}).get("summaryData") or {}
        size, fee = (summary.get(key) or {} for key in ("AUM", "ExpenseRatio"))
        if not all(any(map(str.isdigit, str(each.get("value")))) for each in (size, fee)):
            raise MissingError("Nasdaq.com does not give its size and fee")
        aum, percent = (float(str(each["value"]).strip("$%").replace(",", "")) for each in (size, fee))
        if not (0 <= aum < 1e15 and 0 <= percent < 100):
            raise ValueError
        return aum * (1000 if "000" in size["label"] else 1), round(percent / 100, 8)

    return client.get("nasdaq", f"/api/quote/{quote(ticker, safe='')}/summary", read, assetclass="etf")


def federal_funds_rate(client: Client, start: dt.date) -> Extract:
    """Fetch the daily federal funds rate from FRED, from `start` on."""

    def whole(body: bytes) -> Extract:
        """Return the rates in a reply, and raise if the reply was cut short."""
        if not body.endswith(b"\n"):  # 4.3 may be the start of 4.33.
            raise TransientError("the reply was cut short")
        return _extract_of_reply(body, "DFF", "fred")

    return client.get("fred", "/graph/fredgraph.csv", whole, id="DFF", cosd=start.isoformat())


def _extract_of_reply(body: bytes, name: str, kind: str) -> Extract:
    """Return the one table in a reply, and raise a ValueError if its layout is not of this kind."""
    (extract,) = extracts_of(document_of(body, name, public_score, _OPTIONS), _OPTIONS)
    if extract.layout.kind != kind:
        raise ValueError
    return extract
