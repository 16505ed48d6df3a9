"""This module parses one date as people write it. A time of day and a time zone are dropped, and never applied."""

import datetime as dt
import re
import unicodedata
from typing import NamedTuple

from indexsmith.core.trading_days import today

_MONTH_NAMES = (
    "january jan januar janvier janv enero ene",
    "february feb februar février févr febrero",
    "march mar märz mär mrz mars marzo",
    "april apr avril avr abril abr",
    "may mai mayo",
    "june jun juni juin junio",
    "july jul juli juillet juil julio",
    "august aug août agosto ago",
    "september sep sept septembre septiembre",
    "october oct oktober okt octobre octubre",
    "november nov novembre noviembre",
    "december dec dezember dez décembre déc diciembre dic",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?:(?:t|,? |:)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?|[t ]\d{6})?"
    r"(?: ?(?:z|utc|gmt|[a-z]{1,3}t))?(?: ?[-+]\d\d(?::?\d\d)?)?"
)
_NAME, _DAY, _YEAR = r"(?P<month>[a-zäéû]{3,10})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"'?(?P<year>\d{4}|\d\d)"


def _pattern(date: str) -> re.Pattern[str]:
    """Compile the pattern of a date, allowing a weekday before it and a time after it."""
    return re.compile(_WEEKDAY + date + _TIME, re.ASCII)


_CERTAIN = [
    _pattern(r"(?P<year>\d{4})[-/. 年] ?(?P<month>\d\d?)[-/. 月] ?(?P<day>\d\d?)[日.]?"),
    _pattern(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0+)?"),
    _pattern(rf"{_DAY}[-/. ]{{0,2}}{_NAME}[-/, ]{{0,2}}{_YEAR}"),
    _pattern(rf"{_NAME}[-/ ]?{_DAY}[-/, ]{{1,2}}{_YEAR}"),
    _pattern(rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}"),
]
_NUMERIC = _pattern(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)")
_DOTTED = re.compile(r"\d\. ?\d\d?\. ?\d\d")
_SERIAL = re.compile(r"(\d{5}|2958465)(?:[.,]\d+)?", re.ASCII)
_SERIAL_EPOCH = dt.date(1899, 12, 30)


class AmbiguousDate(NamedTuple):
    """An ambiguous date, such as 04/03/25, means nothing until the order of its parts is known."""

    first: str
    second: str
    third: str

    def read(self, order: str) -> dt.date | None:
        """Return the date that this is when its parts are in that order, or None if there is no such date."""
        first, second, third = self
        if order == "year_first":
            return _date(first, int(second), int(third)) if len(first) == len(third) == 2 else None
        return _date(third, int(second), int(first)) if order == "day_first" else _date(third, int(first), int(second))


def is_dotted(text: str) -> bool:
    """Return whether a date is written with dots, as those who put the month first never do."""
    return bool(_DOTTED.search(text))


def parse_date(text: str) -> dt.date | AmbiguousDate | None:
    """Return the date that a text gives, its parts if their order is in doubt, or None if it is no date."""
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    for pattern in _CERTAIN:
        if found := pattern.fullmatch(text):
            month = int(found["month"]) if found["month"].isdigit() else _MONTHS.get(found["month"], 0)
            return _date(found["year"], month, int(found["day"]))
    if found := _NUMERIC.fullmatch(text):
        return AmbiguousDate(*found.groups())
    if found := _SERIAL.fullmatch(text):
        return _SERIAL_EPOCH + dt.timedelta(days=int(found[1]))
    return None


def _date(year: str, month: int, day: int) -> dt.date | None:
    """Return the date with these parts, or None if there is none. The year may have two digits."""
    number = int(year)
    if len(year) == 2:  # Up to ten years ahead, for end dates; any later is the last century's.
        latest = today().year + 10
        number = latest - (latest - number) % 100
    try:
        return dt.date(number, month, day)
    except ValueError:
        return None
