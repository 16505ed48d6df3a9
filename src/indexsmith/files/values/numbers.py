"""This module reads numbers as people write them. The decimal mark is decided once for a file, from all its numbers."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding
from indexsmith.files.columns import Column
from indexsmith.files.raw_sheet import RawSheet, is_text
from indexsmith.files.read_options import DECIMAL_MARKS, ReadOptions
from indexsmith.files.rows import Fault
from indexsmith.files.values.distinct import DistinctValues
from indexsmith.files.values.placeholders import is_placeholder

_PAIR = re.compile(r"(.+?)\s*(?::|/|-?\s*for\s*-?)\s*([^:]+)(?::00)?", re.IGNORECASE)
"""2:1 or 1-for-10. A spreadsheet takes the first for a time, and saves it as 02:01:00."""

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_SCALES = {"k": 3, "m": 6, "mn": 6, "b": 9, "bn": 9, "t": 12}
_MONEY = r"(?:US|C|A|HK|R)?\$|[€£¥₹₩]|USD|EUR|GBP|JPY|CHF|CAD|AUD|HKD|CNY|SEK|NOK|DKK|INR|ZAR"
_BATCH = 2**14
_SAMPLE = 20


def _whole_number_pattern(group: str) -> str:
    """Return the pattern of a whole number whose digits may be grouped by one of these characters."""
    return (
        rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}})"
    )


def _number_pattern(mark: str) -> re.Pattern[str]:
    """Compile the pattern of a number with this decimal mark, and any sign, currency, exponent and scale."""
    whole = _whole_number_pattern(f"{_OTHER[mark]} '\u2019")
    return re.compile(
        rf"(?P<sign>[-+])? ?(?P<before>{_MONEY})? ?(?P<late_sign>-)?(?=[{mark}]?[0-9])(?P<whole>{whole})?"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?(?:[eE](?P<exponent>[-+]?[0-9]{{1,3}}))?"
        rf" ?(?P<scale>%|(?i:{'|'.join(_SCALES)}))? ?(?P<after>{_MONEY})?"
    )


_WRITTEN = {mark: _number_pattern(mark) for mark in DECIMAL_MARKS}


def _matches(cells: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    """Return whether each cell matches a pattern. A blank does not."""
    return pc.match_substring_regex(cells, pattern).fill_null(False)


def _count(flags: pa.ChunkedArray) -> int:
    """Return how many of the flags are true."""
    return pc.sum(flags).as_py() or 0


def _ambiguous_pattern(mark: str) -> str:
    """Return the pattern of a number such as 1,234, whose mark may be for decimals or for thousands."""
    return rf"^[^0-9.,]*[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}[^0-9]*$"


def _decimal_pattern(mark: str) -> str:
    """Return the pattern of a number that has this mark once, before its last digits."""
    return rf"^[^{mark}]*[{mark}][0-9]+[^.,]*$"


def _most_in_a_cell(cells: pa.ChunkedArray, mark: str) -> int:
    """Return the most times that a mark occurs in any one cell."""
    texts = (chunk.buffers()[2] for chunk in cells.chunks)  # All of a chunk's cells, end to end, are quick to search.
    if not any(text is not None and mark.encode() in text.to_pybytes() for text in texts):
        return 0
    return pc.max(pc.count_substring(cells, mark)).as_py() or 0


def _evident_mark(columns: Sequence[pa.ChunkedArray]) -> str | None:
    """Return the decimal mark if a quick look leaves no doubt about it, or else None.

    The full count in `decimal_mark` costs more than the rest of reading a small file.
    """
    most = {mark: max((_most_in_a_cell(cells, mark) for cells in columns), default=0) for mark in DECIMAL_MARKS}
    if sum(most.values()) != 1:
        return None
    mark = max(most, key=most.__getitem__)
    first_cells = (text for cells in columns for text in cells.slice(0, _SAMPLE).to_pylist() if text)
    votes = (
        re.match(_decimal_pattern(mark), text) and not re.match(_ambiguous_pattern(mark), text) for text in first_cells
    )
    return mark if any(votes) else None


def decimal_mark(sheet: RawSheet, columns: Mapping[str, pa.ChunkedArray], options: ReadOptions) -> str:
    """Return a file's decimal mark, judged by its first numbers that can be read only one way.

    A file that has only ambiguous numbers is refused, unless a point is safe to assume. Numbers that disagree with the
    mark are refused later, as they are read.
    """
    if options.decimal:
        return options.decimal
    if evident := _evident_mark([column.slice(0, _BATCH).cast(pa.string()) for column in columns.values()]):
        return evident
    votes = dict.fromkeys(DECIMAL_MARKS, 0)
    doubts: dict[str, tuple[str, int]] = {}
    outnumbered = set()
    for start in range(0, max(map(len, columns.values()), default=0), _BATCH):
        for header, column in columns.items():
            cells = column.slice(start, _BATCH).cast(pa.string())
            if not _count(_matches(cells, "[.,]")):
                continue
            either = {mark: _matches(cells, _ambiguous_pattern(mark)) for mark in DECIMAL_MARKS}
            for mark, other in _OTHER.items():
                decimals = _count(pc.and_not(_matches(cells, _decimal_pattern(mark)), either[mark]))
                votes[mark] += decimals + _count(_matches(cells, rf"[0-9][{other}][0-9]{{2,3}}[{other}][0-9]{{3}}"))
                if _count(either[mark]):
                    doubts.setdefault(mark, (header, start + pc.index(either[mark], True).as_py()))
                if 0 < 3 * decimals < _count(either[other]):  # One slip must not multiply the rest by 1,000.
                    outnumbered.add(mark)
        if any(votes.values()):
            break
    mark = max(votes, key=votes.__getitem__)
    if not doubts or (votes[mark] and mark not in outnumbered):
        return mark
    only_points = not votes[mark] and "," not in doubts
    if only_points and sheet.delimiter in (",", None):
        return "."
    header, position = doubts.get(_OTHER[mark]) or doubts[mark]
    value, advice = columns[header][position].as_py().strip(), options.advice("decimal", *DECIMAL_MARKS)
    if only_points and sheet.delimiter != ";":
        message = f"{sheet.file}: the point in {value} was read as a decimal point. To settle it, {advice}"
        sheet.findings.append(Finding("assumed_format", message))
        return "."
    message = (
        f"is ambiguous: nothing in the file shows whether this mark is for decimals or thousands. To say, {advice}"
    )
    raise InputError(Problem(message, sheet.file, int(sheet.numbers[position]), header, value))


class NumberReader:
    """A number reader reads one column's cells as numbers, and notes any currency signs beside them."""

    def __init__(self, column: Column, mark: str, options: ReadOptions, in_percent: bool) -> None:
        self.column, self.mark, self.options = column, mark, options
        self.in_percent = in_percent and column.unit != "percent"
        """The header says that the numbers are percentages."""
        self.currencies: set[str] = set()
        """The signs found beside the numbers."""

    def read(self, cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, list[Fault]]:
        """Return the cells as numbers, and a fault for those that are none. A blank is null or NaN."""
        mark = self.mark if is_text(cells) else "."
        if not self.in_percent and (cells.type == pa.float64() or pa.types.is_integer(cells.type)):
            return cells.cast(pa.float64(), safe=False), []
        cells = cells.cast(pa.string())  # Also keeps a float32's 0.1 from becoming 0.10000000149.
        if self.in_percent:
            return self._read_each(cells, mark)
        if mark == ".":
            with suppress(pa.ArrowInvalid):
                return cells.cast(pa.float64()), []
        usual = _matches(cells, rf"^ *-?{_whole_number_pattern(_OTHER[mark])}(?:[{mark}][0-9]+)? *$")
        bare = pc.replace_substring(pc.ascii_trim(pc.if_else(usual, cells, None), " "), _OTHER[mark], "")
        numbers = pc.replace_substring(bare, mark, ".").cast(pa.float64())
        others, faults = self._read_each(pc.if_else(usual, None, cells), mark)
        return pc.coalesce(numbers, others), faults

    def _read_each(self, cells: pa.ChunkedArray, mark: str) -> tuple[pa.ChunkedArray, list[Fault]]:
        """Return the cells as numbers by parsing each different text, and a fault for those that are none."""
        distinct = DistinctValues(cells)
        results, faults = distinct.read(self.column.name, lambda text: self._parse(text, mark), pa.float64())
        return distinct.spread(results), faults

    def _parse(self, text: str, mark: str) -> float | None:
        """Return one cell's number, or None for a blank. It may be a ratio such as 2:1, or a negative in brackets."""
        if is_placeholder(text):
            return None
        if not text.isascii() and not re.search("[²³¹¼-¾⁰-₉⅐-⅞]", text):  # NFKC would turn 10² into 102.
            text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
        if self.column.unit == "ratio" and len(text) < 40 and (pair := _PAIR.fullmatch(text)):
            new, old = (self._number(part, mark) for part in pair.groups())
            if old <= 0:
                raise ValueError("is not a ratio: write new shares for old, such as 2:1, 1-for-10 or 0.1")
            return new / old
        if bracketed := re.fullmatch(r"(\$? ?)\(([^-+].*)\)", text):
            return -self._number(bracketed[1] + bracketed[2], mark)
        if text.endswith("-") and text[0].isdigit():  # As accounting systems write it.
            return -self._number(text[:-1], mark)
        return self._number(text, mark)

    def _number(self, text: str, mark: str) -> float:
        """Return the value of one number with any sign, currency, scale or percent sign, or raise a ValueError."""
        found = _WRITTEN[mark].fullmatch(text)
        if not found or (found["sign"] and found["late_sign"]):
            if _WRITTEN[_OTHER[mark]].fullmatch(text) and not found:
                why = "as the settings say" if self.options.decimal else "like the file's other numbers"
                raise ValueError(f"must be written with a decimal {_NAMES[mark]}, {why}")
            raise ValueError("is not a number: correct it" + (", or leave it blank" if self.column.optional else ""))
        scale, unit = (found["scale"] or ("%" if self.in_percent else "")).lower(), self.column.unit
        if scale == "%" and unit not in ("fraction", "percent", "ratio"):
            raise ValueError("cannot be a percentage: write the number itself")
        if scale in _SCALES and unit != "large":
            raise ValueError("is not a number: write it out in full")
        if currency := found["before"] or found["after"]:
            self.currencies.add(currency)
        power = int(found["exponent"] or 0) + (-2 if scale == "%" and unit != "percent" else _SCALES.get(scale, 0))
        whole = re.sub("[^0-9]", "", found["whole"] or "0")
        return float(f"{found['sign'] or found['late_sign'] or ''}{whole}.{found['fraction'] or 0}e{power}")


def signs_in(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the currency sign or code in each cell."""
    return pc.struct_field(pc.extract_regex(cells.cast(pa.string()), f"(?P<sign>{_MONEY})"), 0)
