"""This module describes tables: their columns, what those may hold, and what people call them."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

Kind = Literal["text", "date", "number", "flag"]


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """Return a word without its case, spaces and punctuation: `Ex-Date` and `ex_date` are both `exdate`."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Bounds:
    """Bounds give the numbers that a column allows, and the words that say so."""

    description: str
    lowest: float = -math.inf
    highest: float = math.inf


POSITIVE = Bounds("above 0", lowest=math.ulp(0.0))
NOT_NEGATIVE = Bounds("0 or more", lowest=0.0)
FRACTION = Bounds("a fraction from 0 to 1: write 0.3 or 30% for thirty percent", 0.0, 1.0)


@dataclass(frozen=True)
class Column:
    """A column says what its cells hold, and under which headers a file may give it."""

    name: str
    kind: Kind
    description: str = ""
    optional: bool = False
    """May be absent or blank."""
    synonyms: tuple[str, ...] = ()
    """Other headers, used when none has the column's own name."""
    preferred: tuple[str, ...] = ()
    """Headers that are used even beside its own name, which then holds something else."""
    default: str | bool | None = None
    gaps: bool = False
    """Must be there, but may have blank cells."""
    bounds: Bounds | None = None
    unit: Literal["plain", "fraction", "percent", "ratio", "large", "money"] = "plain"
    """`5%` is 0.05 as a fraction or ratio, and 5 as a percent. A ratio may be `2:1`, and a large number `1.5M`.

    Money is in whatever currency its sign says.
    """
    tidy: Callable[[str], str | None] | None = None
    """The standard spelling of a text, None for a blank, or a ValueError that says what is allowed."""
    trading_days: bool = False
    """Its dates are trading days, which can tell whether the day or the month comes first."""
    open_ended: bool = False
    """A blank date means for ever, and so does a date such as 9999-12-31."""
    lenient: bool = False
    """Nothing is calculated from this date, so a cell that cannot be read is a blank, with a note."""
    likeness: float = 0.7
    """How like its name an unknown header must be, from 0 to 1, to be taken for a misspelling of it."""
    extension: bool = False
    """The first release did not have it."""


@dataclass(frozen=True)
class Table:
    """A table says which columns its rows have, which are the key, and how the rows are dated and used."""

    name: str
    description: str
    """What one row is."""
    columns: tuple[Column, ...]
    keys: tuple[str, ...]
    ignored: tuple[str, ...] = ()
    """Headers that are often there and are of no use."""
    refused: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """Headers that must not stand in for a missing column: header -> (that column, why not)."""
    wide: tuple[str, str] | None = None
    """If a file may have one column per key: (the key that the headers hold, the column that the cells hold)."""
    extension: bool = False
    """The first release did not have it."""
    dated_by: str | None = None
    """The column that says from which day a row is known or holds. None if the rows hold for all time."""
    matters_from: Literal["its day", "the day before", "any day"] = "any day"
    """The first day whose results a row can change, counted from the date in `dated_by`."""
    affects_results: bool = True
    """False if nothing is calculated from the table."""
    permanent_ids: bool = False
    """Its ids are those that securities keep for life, so they are never looked up in `symbols`."""
    adds_securities: bool = False
    """A security that it names is part of the market, even without prices."""
    in_own_currency: bool = False
    """Its figures are in each security's currency, so a currency sign beside one must be read."""
    replaced_together: tuple[str, ...] = ()
    """Rows that agree in these columns are one whole: a later folder that gives any of them replaces them all."""

    @property
    def date_key(self) -> str | None:
        """Return the first date column in the key, which has the day that a row is about.

        That can lie before the day in `dated_by`, as a statement's period ends before it is published.
        """
        return next((key for key in self.keys if self.column(key).kind == "date"), None)

    @property
    def carries_forward(self) -> bool:
        """Return whether a row holds until the next one, and a blank in it keeps the value of the row before."""
        return "valid_from" in self.keys

    @property
    def is_per_index(self) -> bool:
        """Return whether every row belongs to one index."""
        return "index_id" in self.keys and not self.column("index_id").optional

    @property
    def takes_symbols(self) -> bool:
        """Return whether its ids may be tickers, which are looked up in `symbols` as at the date in `dated_by`."""
        has_ids = any(column.name == "security_id" for column in self.columns)
        return has_ids and self.dated_by is not None and not self.permanent_ids

    def column(self, name: str) -> Column:
        """Return the column of that name. Every table may also have the column `deleted`."""
        return next(column for column in (*self.columns, DELETED) if column.name == name)


DELETED = Column("deleted", "flag", "True takes this key out of the earlier folders", optional=True, default=False)
NOTE = Column("note", "text", "Free text, such as why the row was corrected", True, ("notes",), extension=True)
