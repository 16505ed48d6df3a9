"""What runs: the Dagster definitions, schedules, sensors and resources, and the command line."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import dagster as dg

__all__ = ["definitions_for"]


def definitions_for(
    home: str | os.PathLike[str],
    *,
    data: Sequence[str | os.PathLike[str]],
    indexes: Sequence[str] = (),
    strict: bool = False,
) -> "dg.Definitions":
    """Return the Dagster definitions that keep one home up to date, for a code location of your own."""
    # Imported here, because every command imports this package and most have no use for Dagster.
    from indexsmith.operations.request import Request
    from indexsmith.pipelines.assembly import home_definitions
    from indexsmith.warehouse.home import Home

    return home_definitions(
        Home.at(home), Request(tuple(Path(each).resolve() for each in data), tuple(indexes), strict=strict)
    )
