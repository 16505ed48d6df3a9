"""The fields that are words in the `securities` table."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from indexsmith.core.arrays import Ints
from indexsmith.market.market import Market
from indexsmith.rules.fields.base import AbsoluteField, Measurement

SecurityType = Literal["common", "reit", "etf", "other"]


@dataclass(frozen=True)
class Description(AbsoluteField):
    """One word about each security, as it stood on the day."""

    name: Literal["security_type", "issuer", "sector", "country", "exchange"]

    reads = ("securities",)

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        words = getattr(market.facts.on(day), "type" if self.name == "security_type" else self.name)
        return Measurement(self.name, words[securities], f"a {self.name} in securities")


SECURITY_TYPE = Description("security_type")
