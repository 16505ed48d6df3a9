"""The screen on a security's exchange, and the spellings of the US exchanges."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from indexsmith.core.findings import Finding
from indexsmith.rules.fields.descriptions import Description
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.sheet import Screen, Sheet

_SPELLINGS = {
    "XNYS": "xnys|nyse|newyork(nyse)?|ny[qs]|u?n",
    "XNAS": "xn(as|ms|gs|cm|dq)|nasdaq(n?(gs|gm|cm|ms)|global|select|capital|omx|us)*|n(as|sdq|ms|gs|gm|cm)|q|u[qrw]",
    "ARCX": "arcx|(nyse|newyork)?arca|pcx|u?p",
    "XASE": "xase|(nyse)?(amex|american)|nysemkt(amex)?|ase|u?a",
    "BATS": "bat[sy]|xcbo|bts|(cboe|bats)*(us|global|b[yz]x|edg[ax])*(formerlyknownasbats)?|z|uf",
    "IEXG": "iexg?|investors|v",
}
"""Each US exchange's segments, names and vendors' abbreviations, in lower case and without `_FILLER`."""
_FILLER = re.compile(r"\b(the|stock|exchange|markets?|equities|inc|llc)\b|[\W_]")
US_EXCHANGES = tuple(_SPELLINGS)


@dataclass(frozen=True)
class ListedOn(Rule):
    """Keep the securities that are listed on one of these exchanges, or whose exchange is blank.

    A security on a foreign exchange is rightly left out. One on an exchange that nobody knows may not be, so it warns.
    """

    exchanges: tuple[str, ...] = US_EXCHANGES

    reads = ("securities",)

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        names = Description("exchange").at(context.market, sheet.securities, context.day).values
        accepted = set(map(exchange_code, self.exchanges))
        passed = np.array([name is None or exchange_code(name) in accepted for name in names], bool)
        findings = [
            Finding(
                "unknown_exchange",
                f"is left out, because its exchange in securities, {name!r}, is not known. If it is listed in the US, "
                f"write one of {', '.join(US_EXCHANGES)}; if elsewhere, that exchange's four-letter code",
                security_id,
            )
            for security_id, name in zip(context.market.ids[sheet.securities[~passed]], names[~passed], strict=True)
            if exchange_code(name) not in _known_exchanges()
        ]
        return sheet.adding(Screen("exchange", "a US exchange, or blank", names, passed), findings=findings)


@cache
def exchange_code(name: str) -> str:
    """Return the four-letter code of a US exchange, or the name of any other in upper case."""
    plain = _FILLER.sub("", name.casefold())
    return next((code for code, spelt in _SPELLINGS.items() if plain and re.fullmatch(spelt, plain)), plain.upper())


@cache
def _known_exchanges() -> set[str]:
    """Return the codes of the world's exchanges."""
    import exchange_calendars

    return {*US_EXCHANGES, *map(exchange_code, exchange_calendars.get_calendar_names())}
