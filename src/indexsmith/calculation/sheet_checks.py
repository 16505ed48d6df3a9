"""What every sheet must be like when it leaves its stage. A plug-in's mistake is refused here, and never published."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexsmith.core.arrays import Texts
from indexsmith.core.wording import first_few
from indexsmith.rules.sheet import Screen, Sheet, SheetError

WEIGHT_SUM_TOLERANCE = 1e-6


def checked_sheet(sheet: Any, ids: Texts) -> Sheet:
    """Return the sheet as arrays with its securities in rising order, or raise `SheetError`.

    `ids` has the id of each number that may be on it.
    """
    if not isinstance(sheet, Sheet):
        raise SheetError(f"it returned {type(sheet).__name__}, and must return a Sheet")
    securities = np.asarray(sheet.securities)
    if securities.ndim != 1 or (len(securities) and securities.dtype.kind not in "iu"):
        raise SheetError("its securities must be a list of column numbers. `market.axes.columns(ids)` gives them")
    securities = securities.astype(np.intp, copy=False)
    order = slice(None) if (securities[1:] > securities[:-1]).all() else securities.argsort(kind="stable")
    securities = securities[order]
    if len(securities) and not 0 <= securities[0] <= securities[-1] < len(ids):
        unknown = securities[0] if securities[0] < 0 else securities[-1]
        raise SheetError(f"it lists the column {unknown}, which is no security. Leave out the ids that have no prices")
    if not isinstance(order, slice) and len(twice := securities[1:][securities[1:] == securities[:-1]]):
        raise SheetError(f"it lists {first_few(list(ids[np.unique(twice)]))} more than once")

    def in_order(entries: Any, what: str) -> NDArray[Any]:
        """Return the entries in the order of the sorted securities, and refuse any other number of them."""
        entries = np.asarray(entries)
        if entries.shape != securities.shape:
            raise SheetError(f"{what} has the shape {entries.shape}, and needs one entry for each of {len(securities)}")
        return entries[order]

    def screen_in_order(screen: Screen) -> Screen:
        """Return the screen in the order of the sorted securities, and refuse a `passed` that is not true or false."""
        passed = in_order(screen.passed, f"`passed` of the screen {screen.name}")
        if len(passed) and passed.dtype != bool:
            raise SheetError(f"`passed` of the screen {screen.name} must be true or false for each security")
        values = in_order(screen.values, f"`values` of the screen {screen.name}")
        return Screen(screen.name, screen.rule, values, passed.astype(bool, copy=False))

    return replace(
        sheet,
        securities=securities,
        values=None if sheet.values is None else _numbers(in_order(sheet.values, "`values`")),
        screens=tuple(map(screen_in_order, sheet.screens)),
        figures={name: in_order(entries, f"the figure {name}") for name, entries in sheet.figures.items()},
        groups=None if sheet.groups is None else in_order(sheet.groups, "`groups`"),
    )


def check_weights(sheet: Sheet, ids: Texts) -> None:
    """Raise `SheetError` unless the securities that pass have weights that are not negative, and sum to 1."""
    held = sheet.survivors()
    if sheet.infeasible or not len(held.securities):
        return
    if (unusable := ~(np.isfinite(held.values) & (held.values >= 0))).any():
        raise SheetError(
            f"the weight of {ids[held.securities[unusable][0]]} is {held.values[unusable][0]:g}. Give it a weight "
            "above 0, or leave it out with a screen"
        )
    if abs((total := held.values.sum()) - 1) > WEIGHT_SUM_TOLERANCE:
        raise SheetError(f"the weights of the securities that pass sum to {total:.10g}. Scale them to sum to 1")


def _numbers(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return the values as floats, or raise `SheetError`."""
    try:
        return values.astype(float, copy=False)
    except (TypeError, ValueError):
        raise SheetError("`values` must be numbers") from None
