"""Dates as callers give them."""

import datetime as dt

from indexsmith.errors import InputError


def as_date(value: dt.date | str, name: str) -> dt.date:
    try:
        return dt.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise InputError(f"{name} is {value!r}, which is not a date. Write it as 2024-03-08") from None
