"""`[publication]` in the settings: how much a launched index may change without an approval."""

import datetime as dt
from dataclasses import dataclass, fields

from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem, unknown_keys
from indexsmith.inputs.settings import Settings


@dataclass(frozen=True)
class Policy:
    """The parameters of the `[publication]` section of the settings."""

    tolerance: float = 0.0001
    """A restatement or a warning holds a launched index only if it is above this share of the level."""
    automatic_days: int = 2
    """So many of the last published days are restated without an approval."""
    deadline: dt.time = dt.time(20)
    """The time in New York by which each trading day's close must be published."""

    @staticmethod
    def of(settings: Settings) -> "Policy":
        """Return the policy that the settings give, and refuse a value that is unusable."""
        problems = unknown_keys(settings.publication, [field.name for field in fields(Policy)], "publication")
        values = {}
        for key, (read, lowest, highest, allowed) in _READERS.items():
            if (given := settings.publication.get(key)) is not None:
                try:
                    values[key] = read(str(given))
                    if not lowest <= values[key] <= highest:
                        raise ValueError
                except (ValueError, TypeError):
                    problems.append(
                        Problem(f"{key} in [publication] must be {allowed}", SETTINGS_FILE, value=str(given))
                    )
        if problems:
            raise InputError(problems)
        return Policy(**values)


_READERS: dict[str, tuple] = {
    "tolerance": (float, 0, 1, "a fraction from 0 to 1, such as 0.0001"),
    "automatic_days": (int, 0, 10_000, "a whole number of days, such as 2"),
    "deadline": (dt.time.fromisoformat, dt.time.min, dt.time.max, 'a time in New York, such as "20:00"'),
}
