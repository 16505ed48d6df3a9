"""The `[stand_ins]` settings: which stand-ins are used, and what in the input was back-dated."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

from indexsmith.core.errors import SETTINGS_FILE
from indexsmith.inputs.settings import Settings
from indexsmith.market.market import Market
from indexsmith.methodologies.parameters import with_parameters


@dataclass(frozen=True)
class StandIns:
    """The parameters of the `[stand_ins]` section of the settings."""

    fitted: bool = False
    """Whether the built-in indexes, and those based on them, use the stand-ins that were fitted to the real ones."""
    listings_as_of: dt.date | None = None
    """The securities in the input are those that were listed on this day."""
    fund_sizes_as_of: dt.date | None = None
    """The first rows of `funds` repeat this day's sizes and fees."""

    @staticmethod
    def from_settings(settings: Settings) -> "StandIns":
        """Return the parameters that the settings give, and refuse any that is unusable."""
        return with_parameters(StandIns(), settings.stand_ins, "stand_ins", SETTINGS_FILE)

    @staticmethod
    def of(market: Market) -> "StandIns":
        """Return the parameters that a market's settings give, which are read once."""
        return market.cached("stand_ins", lambda: StandIns.from_settings(market.settings))

    def listings_caveat(self, reference: dt.date) -> list[str]:
        """Return the caveat for a review that is earlier than the list of securities it selects from, if it is."""
        return _caveat("Its candidates are the securities still listed on", self.listings_as_of, reference)

    def fund_sizes_caveat(self, reference: dt.date) -> list[str]:
        """Return the caveat for a review that is earlier than the fund sizes it reads, if it is."""
        return _caveat("Its funds' sizes and fees are those of", self.fund_sizes_as_of, reference)

    def inherited_caveats(self, notes: Iterable[str]) -> list[str]:
        """Return the caveats in the basis notes of an index's parents, which apply to the index too."""
        said = " ".join(notes)
        return [
            each for each in self.listings_caveat(dt.date.min) + self.fund_sizes_caveat(dt.date.min) if each in said
        ]


def _caveat(what: str, as_of: dt.date | None, reference: dt.date) -> list[str]:
    """Return a sentence on data that is back-dated from `as_of`, or nothing if the review is not before that day."""
    return [f"{what} {as_of}, which flatters a back-test."] if as_of and reference < as_of else []
