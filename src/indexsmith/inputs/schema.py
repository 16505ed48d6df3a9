"""This module describes every input table, as data."""

from dataclasses import replace

from indexsmith.files.columns import FRACTION, NOT_NEGATIVE, NOTE, POSITIVE, Bounds, Column, Table
from indexsmith.inputs import vocabulary as words
from indexsmith.inputs.countries import country

__all__ = ["GIVEN", "TABLES", "Column", "Table"]

_ID_HEADERS = ("ticker", "symbol", "security", "ticker symbol", "stock symbol", "sec id", "instrument", "stock", "id")
_DATE_HEADERS = ("trade date", "trading date", "price date", "as of date", "as of", "datetime", "timestamp", "datum")
_SECURITY = Column("security_id", "text", "The security's identifier", synonyms=_ID_HEADERS)
_DATE = Column("date", "date", "The day that the row is for", synonyms=(*_DATE_HEADERS, "day", "observation date"))
_TRADING_DAY = replace(_DATE, trading_days=True)
_START = Column("start_date", "date", "The first day", synonyms=("start", "from", "from date", "valid from", "added"))
_END = Column(
    "end_date", "date", "The last day; blank if there is none yet",
    optional=True, open_ended=True, synonyms=("end", "to", "to date", "valid to", "until", "thru"),
)  # fmt: skip
_INDEX = Column("index_id", "text", "The index's identifier", synonyms=("index", "index symbol", "index code"))
_CURRENCY = Column("currency", "text", "ISO code", tidy=words.currency, synonyms=("ccy", "currency code"))
_COUNTRY = Column(
    "country", "text", "ISO code of the country of incorporation",
    tidy=country, synonyms=("country code", "country of incorporation"),
)  # fmt: skip
_FROM_HEADERS = (
    "start date", "start", "from", "from date", "date from", "begin date", "since", "valid since", "valid from date",
    "effective date", "effective", "effective from", "effective on", "date effective",
)  # fmt: skip
_VALID_FROM = Column(
    "valid_from", "date", "The first day on which the row holds; blank for always",
    optional=True, synonyms=_FROM_HEADERS, extension=True,
)  # fmt: skip
_BASIS = Column(
    "basis", "text", "as_published or stand_in", optional=True, tidy=words.one_of(words.BASES), extension=True
)
_EFFECTIVE = Column(
    "effective_date", "date", "The day from whose open it counts",
    trading_days=True, synonyms=("effective", "date", "rebalance date"),
)  # fmt: skip
_BASKET = ("index_id", "effective_date")
_ADJUSTED = (
    "close",
    "it is adjusted for later splits and dividends, and closes must be as traded. Supply the unadjusted close, "
    "or convert the file with `indexsmith import`, which records how it is adjusted",
)


def _figure(name: str, description: str, *synonyms: str) -> Column:
    """Return an optional column for one figure of an annual statement."""
    return Column(name, "number", description, optional=True, unit="large", synonyms=synonyms)


# fmt: off
_TABLES = (
    Table(
        "prices", "One security's close on one day",
        (
            _TRADING_DAY,
            _SECURITY,
            Column(
                "close", "number", "The listing market's last sale, as traded", gaps=True, bounds=POSITIVE,
                synonyms=("close price", "closing price", "price", "last", "last price", "px last", "close last"),
                preferred=(
                    "unadjusted close", "unadj close", "close unadjusted", "close unadj", "raw close", "close raw",
                    "unadjusted close price", "unadjusted price", "unadj price", "price unadjusted",
                ),
            ),
            Column(
                "volume", "number", "Shares traded",
                optional=True, bounds=NOT_NEGATIVE, unit="large",
                synonyms=("vol", "px volume", "shares traded", "total volume"),
            ),
        ),
        keys=("date", "security_id"),
        dated_by="date", matters_from="its day", in_own_currency=True,
        ignored=("open", "high", "low", "adj close", "adjusted close", "name", "vwap", "change"),
        refused=dict.fromkeys(("adj close", "adjusted close", "close adj", "adjusted", "adj price"), _ADJUSTED),
        wide=("security_id", "close"),
    ),
    Table(
        "securities", "What holds for one security from one day on",
        (
            _SECURITY,
            _VALID_FROM,
            Column("isin", "text", "Its ISIN", optional=True, tidy=words.upper_case, extension=True),
            Column("cik", "text", "Its issuer's SEC number", optional=True, tidy=words.free_text, extension=True),
            Column(
                "issuer_id", "text", "Shared by a company's share classes; by default the security's own id",
                optional=True, tidy=words.optional_id, synonyms=("issuer", "company id"),
            ),
            Column("name", "text", "Its name", optional=True, synonyms=("security name", "company name", "company")),
            Column(
                "security_type", "text", "common, reit, etf or other",
                optional=True, default="common", synonyms=("type", "asset type"),
                tidy=words.one_of(words.SECURITY_TYPES, {"common stock": "common", "ordinary shares": "common"}),
            ),
            replace(_COUNTRY, optional=True, default="US"),
            replace(_CURRENCY, description="The currency of its closes", optional=True, default="USD"),
            Column("sector", "text", "Its sector", optional=True, tidy=words.free_text, synonyms=("gics sector",)),
            Column(
                "exchange", "text", "The listing exchange's code or name",
                optional=True, tidy=words.upper_case, synonyms=("mic", "listing exchange", "primary exchange"),
            ),
            Column(
                "listed_on", "date", "Its first day of trading",
                optional=True, synonyms=("listed", "listing date", "list date", "ipo date"),
            ),
        ),
        keys=("security_id", "valid_from"),
        dated_by="valid_from",
    ),
    Table(
        "corporate_actions", "One corporate action of one security",
        (
            _SECURITY,
            Column(
                "ex_date", "date", "The first day without the entitlement, or out of the index",
                trading_days=True, synonyms=("ex dividend date", "date", "effective date"),
            ),
            Column(
                "type", "text", "The kind of action", synonyms=("action", "action type", "event", "event type"),
                tidy=words.one_of(words.ACTION_TYPES, {
                    "cash dividend": "dividend", "regular dividend": "dividend", "stock split": "split",
                    "special cash dividend": "special_dividend", "rights issue": "rights", "delisted": "delisting",
                }),
            ),
            Column(
                "amount", "number", "Cash per share, before that day's split",
                optional=True, bounds=NOT_NEGATIVE, unit="money",
                synonyms=("cash amount", "dividend", "dividend amount"),
            ),
            Column(
                "ratio", "number", "New or other shares per share; for rights, the rights needed for one new share",
                optional=True, bounds=NOT_NEGATIVE, unit="ratio", synonyms=("split ratio",),
            ),
            Column(
                "price", "number", "The when-issued, subscription or exit price", optional=True, bounds=NOT_NEGATIVE,
                unit="money", synonyms=("exit price", "subscription price", "when issued price"),
            ),
            Column(
                "other_id", "text", "The security that is spun off or distributed",
                optional=True, tidy=words.optional_id,
                synonyms=("other", "other security id", "other ticker", "other symbol"),
            ),
            replace(_CURRENCY, description="Of the amount and price; by default the security's", optional=True),
            Column("transferable", "flag", "Whether rights can be sold", optional=True, default=True),
            replace(_INDEX, description="Limits a removal to one index", optional=True, tidy=words.optional_id),
            Column(
                "changes_share_count", "flag", "False for a split that stands for a spin-off: market caps leave it out",
                optional=True, default=True, extension=True,
            ),
            Column(
                "record_date", "date", "The day on which holders are recorded",
                optional=True, lenient=True, likeness=0.9, extension=True,
            ),
            Column(
                "pay_date", "date", "The day on which it is paid",
                optional=True, synonyms=("payment date", "payable date"), lenient=True, likeness=0.9, extension=True,
            ),
        ),
        keys=("security_id", "ex_date", "type", "other_id", "index_id"),
        # An exit price replaces the close of the day before the exit.
        dated_by="ex_date", matters_from="the day before", in_own_currency=True,
        ignored=("declaration date",),
    ),
    Table(
        "memberships", "One spell of one security in one universe",
        (
            Column(
                "universe", "text", "The universe, such as NQUS500LC or NQUSBLM",
                tidy=words.upper_case, synonyms=("universe id", "index", "index id"),
            ),
            _SECURITY, _START, _END,
        ),
        keys=("universe", "security_id", "start_date"),
        dated_by="start_date", adds_securities=True,
    ),
    Table(
        "exclusions", "One spell in which reviews may not select a security",
        (_SECURITY, _START, _END, Column("reason", "text", "Why", optional=True)),
        keys=("security_id", "start_date"),
        dated_by="start_date",
    ),
    Table(
        "fundamentals", "One version of one annual statement, in the security's currency",
        (
            _SECURITY,
            Column(
                "period_end", "date", "The financial year's last day",
                synonyms=("period end date", "fiscal year end", "fiscal date ending"),
            ),
            Column(
                "published_on", "date", "The day it became public",
                synonyms=("published", "publish date", "publication date", "filing date", "filed"),
            ),
            _figure("revenue", "Revenue", "revenues", "total revenue", "sales"),
            _figure("net_income", "Net income", "net profit", "earnings"),
            _figure("book_equity", "Book equity", "total equity", "shareholders equity", "equity"),
            _figure("free_cash_flow", "Free cash flow", "fcf"),
            _figure("total_debt", "Total debt", "debt"),
            _figure("total_assets", "Total assets", "assets"),
            _figure("shares_outstanding", "Shares of all the issuer's classes, as at shares_date", "shares"),
            Column(
                "shares_date", "date", "The day on which the shares were counted; by default period_end",
                optional=True, likeness=0.9, extension=True,
            ),
        ),
        keys=("security_id", "period_end", "published_on"),
        dated_by="published_on", matters_from="its day", in_own_currency=True,
    ),
    Table(
        "funds", "What was known of one fund on one day",
        (
            _DATE,
            _SECURITY,
            Column("category", "text", "Its HANDL category", tidy=words.one_of(words.FUND_CATEGORIES)),
            Column(
                "aum", "number", "Assets under management",
                bounds=NOT_NEGATIVE, unit="large", synonyms=("assets under management", "net assets"),
            ),
            Column("expense_ratio", "number", "A fraction, after waivers", bounds=FRACTION, unit="fraction"),
            Column("act_1940", "flag", "Registered under the 1940 Act", synonyms=("1940 act",)),
            Column("daily_creations", "flag", "Creates and redeems shares daily"),
            Column("levered", "flag", "Uses leverage", synonyms=("leveraged",)),
        ),
        keys=("date", "security_id"),
        dated_by="date", matters_from="its day", adds_securities=True,
    ),
    Table(
        "vendor_scores", "One security's licensed Dorsey Wright scores on one day",
        (
            _TRADING_DAY,
            _SECURITY,
            Column("technical_attribute", "number", "0 to 5", optional=True, bounds=Bounds("from 0 to 5", 0, 5)),
            Column("momentum_score", "number", "Higher is stronger", optional=True),
        ),
        keys=("date", "security_id"),
        dated_by="date", matters_from="its day",
    ),
    Table(
        "fx_rates", "One currency's rate on one day",
        (
            _TRADING_DAY,
            _CURRENCY,
            Column(
                "rate", "number", "US dollars per unit",
                gaps=True, bounds=POSITIVE, synonyms=("fx rate", "usd per unit"),
            ),
        ),
        keys=("date", "currency"),
        dated_by="date", matters_from="its day",
        wide=("currency", "rate"),
    ),
    Table(
        "withholding_rates", "One country's tax on dividends, from one day on",
        (
            _COUNTRY,
            replace(_VALID_FROM, synonyms=(*_FROM_HEADERS, "date")),
            Column(
                "rate", "number", "A fraction", gaps=True,
                bounds=FRACTION, unit="fraction", synonyms=("withholding rate", "withholding", "tax rate"),
            ),
        ),
        keys=("country", "valid_from"),
        dated_by="valid_from",
    ),
    Table(
        "financing_rates", "The cost of borrowing from one day on",
        (
            _DATE,
            Column(
                "rate", "number", "Percent a year", bounds=Bounds("percent a year, from -100 to 100", -100, 100),
                gaps=True, unit="percent", synonyms=("financing rate", "interest rate"),
            ),
        ),
        keys=("date",),
        dated_by="date", matters_from="its day",
    ),
    Table(
        "holdings", "One security in one supplied basket",
        (
            _INDEX,
            _EFFECTIVE,
            _SECURITY,
            Column(
                "index_shares", "number", "Shares at that open, after its actions",
                optional=True, bounds=NOT_NEGATIVE, synonyms=("shares", "quantity", "units"),
            ),
            Column(
                "weight", "number", "In place of index_shares; scaled to sum to 1",
                optional=True, bounds=NOT_NEGATIVE, unit="fraction", synonyms=("weights", "weighting", "index weight"),
            ),
            Column("divisor", "number", "On the first date, sets the starting level", optional=True, bounds=POSITIVE),
            replace(_BASIS, default="as_published"),
        ),
        keys=("index_id", "effective_date", "security_id"),
        dated_by="effective_date", adds_securities=True, replaced_together=_BASKET,
    ),
    Table(
        "symbols", "One spell in which a symbol means a security",
        (
            Column("symbol", "text", "The ticker, as other tables write it", synonyms=("ticker",)),
            replace(
                _START, description="The first day; blank for always",
                optional=True, synonyms=(*_START.synonyms, *_FROM_HEADERS),
            ),
            _END,
            Column("security_id", "text", "The id that the security keeps for life", synonyms=("security", "id")),
        ),
        keys=("symbol", "start_date"),
        dated_by="start_date", permanent_ids=True,
        extension=True,
    ),
    Table(
        "review_overrides", "One security's weight in one review, fixed by hand",
        (
            _INDEX, _EFFECTIVE, _SECURITY,
            Column("weight", "number", "A fraction; 0 takes the security out", bounds=FRACTION, unit="fraction"),
            Column("reason", "text", "Why; it is shown wherever the review is"),
        ),
        keys=("index_id", "effective_date", "security_id"),
        dated_by="effective_date", permanent_ids=True,
        extension=True,
    ),
    Table(
        "sealed_reviews", "One security in one sealed review, as `export --inputs` writes it",
        (
            _INDEX, _EFFECTIVE,
            replace(_SECURITY, description="Blank if the review holds nothing of its own", optional=True),
            Column("reference_date", "date", "The close at which the shares were set"),
            Column("announcement_date", "date", "The day on which it was announced"),
            Column("selection_date", "date", "The day of the selection, if that was earlier", optional=True),
            Column("selects", "flag", "False if it only reweighted", optional=True, default=True),
            Column("weight", "number", "At the reference close", optional=True, bounds=NOT_NEGATIVE, unit="fraction"),
            Column("index_shares", "number", "At the reference close", optional=True, bounds=NOT_NEGATIVE),
            Column("category", "text", "A fund's category", optional=True),
            replace(_BASIS, description="Of the review", tidy=words.one_of((*words.BASES, "custom"))),
            Column("basis_note", "text", "What was a stand-in", optional=True),
            Column("infeasible", "text", "Why it was not applied", optional=True),
            Column("reason", "text", "Why its weight was overridden", optional=True),
        ),
        keys=("index_id", "effective_date", "security_id"),
        dated_by="effective_date", permanent_ids=True, replaced_together=_BASKET,
        extension=True,
    ),
    Table(
        "price_series", "How one security's closes are adjusted; as traded if it has no row",
        (
            _SECURITY,
            Column(
                "adjustment", "text", "as_traded, split_adjusted or fully_adjusted",
                tidy=words.one_of(words.ADJUSTMENTS),
            ),
            Column("adjusted_to", "date", "The last day whose actions are known to be folded in", optional=True),
            Column(
                "splits_listed", "text", "Which of its splits `import` has seen: all, or those in_range of the closes",
                optional=True, tidy=words.one_of(("all", "in_range")),
            ),
            Column("source", "text", "Where the closes came from", optional=True),
        ),
        keys=("security_id",),
        permanent_ids=True,
    ),
    Table(
        "acknowledgements", "Findings that were looked into and accepted; a blank matches anything",
        (
            Column("kind", "text", "The kind of finding", tidy=lambda text: "_".join(text.lower().split())),
            replace(_SECURITY, optional=True),
            replace(_INDEX, optional=True),
            replace(_DATE, optional=True),
            Column("until", "date", "The last day on which it holds", optional=True, open_ended=True),
            Column("note", "text", "Why it is accepted", optional=True),
        ),
        keys=("kind", "security_id", "index_id", "date"),
        dated_by="date", permanent_ids=True, affects_results=False,
        ignored=("severity", "message", "effect", "size", "acknowledged", "status", "check", "count"),
    ),
)
# fmt: on

TABLES: dict[str, Table] = {table.name: table for table in _TABLES}

GIVEN: dict[str, Table] = {
    name: table if name == "acknowledgements" else replace(table, columns=(*table.columns, NOTE))
    for name, table in TABLES.items()
}
"""The tables as a data folder may hold them: any row may carry a note."""
