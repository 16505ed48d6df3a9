"""This module has the thresholds of the input audits, which `[audits]` in the settings can change."""

from dataclasses import dataclass, fields

from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem, unknown_keys
from indexsmith.inputs.settings import Settings


@dataclass(frozen=True)
class Thresholds:
    """The thresholds say how large or how long something must be for the input audits to report it."""

    big_move: float = 0.40
    """A rise of this much in a day, or the fall that undoes it."""
    move_after_action: float = 0.20
    """The same on a day whose actions change the price, measured from where they should have put it."""
    stale_days: float = 5
    """Trading days without a price or an exchange rate."""
    unchanged_days: float = 10
    """Trading days at the very same close."""
    fx_move: float = 0.25
    unusual_move: float = 10
    """A constituent's move beyond the market's, in its own standard deviations."""
    weight_sum: float = 0.05
    """How far a supplied basket's weights may sum from 1 or 100."""

    @staticmethod
    def of(settings: Settings) -> "Thresholds":
        """Return the thresholds that the settings give, and refuse unknown keys and wrong values."""
        problems = unknown_keys(settings.audits, [field.name for field in fields(Thresholds)], "audits")
        given = {key: _number(value) for key, value in settings.audits.items()}
        problems += [
            Problem(f"{key} in [audits] must be a number above 0", SETTINGS_FILE, value=str(value))
            for key, value in settings.audits.items()
            if not 0 < given[key] < 1e9
        ]
        if problems:
            raise InputError(problems)
        return Thresholds(**given)


def _number(value: object) -> float:
    """Return a setting as a number, or NaN if it is none. It may be in quotes, or a percentage."""
    text = str(value).strip()
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return float("nan")
