"""This module reads from an xlsx file's XML what calamine does not tell: a sheet's size, and what some cells display.

It reads an error as a blank, 5% as 0.05 and 000123 as 123, and it takes memory for every cell up to the farthest.
It also copies a text that is stored once into each cell that has it.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from xml.etree import ElementTree

_CELL = rb"<(?:\w+:)?c\s(?=[^>]*?\br=[\"']([A-Za-z]+)(\d+))"
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_ERROR = re.compile(_CELL + rb"[^>]*\bt=[\"']e[\"'][^>]*>(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?)?<(?:\w+:)?v>([^<]*)")
_UNCALCULATED = re.compile(
    _CELL + rb"(?![^>]*\bt=[\"']str)[^>]*><(?:\w+:)?f\b[^>]*>([^<]*)</(?:\w+:)?f>(?!<(?:\w+:)?v>[^<])"
)
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b")
_SHARED_USE = re.compile(rb"\bt=[\"']s[\"'][^>]*>\s*<(?:\w+:)?v>\s*(\d{1,12})")
_LONG_TEXT_BYTES = 200
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_BLOCK = 2**22

Place = tuple[int, int]


@dataclass
class Markup:
    """`Markup` holds a worksheet's size, and the errors and number formats of its cells."""

    height: int = 0
    width: int = 0
    long_text_bytes: int = 0
    """Of the long texts that are stored once, counted for each cell that has one."""
    texts: dict[Place, str] = field(default_factory=dict)
    """Errors, and formulas that were never calculated, by row and column from 0."""
    formats: dict[Place, str] = field(default_factory=dict)
    """`%`, or the zeros that a number is padded with."""


def sheet_markup(book: zipfile.ZipFile, sheet_name: str) -> Markup:
    """Return one worksheet's size, error cells and number formats, by scanning its XML."""
    markup, styles = Markup(), _percent_and_padded_styles(book)
    styled = re.compile(_CELL + rb"[^>]*\bs=[\"'](" + b"|".join(styles) + rb")[\"'][^>]*(?<!/)>")
    long_texts = _long_texts(book)
    for block in _blocks(book, _sheet_part(book, sheet_name)):
        if long_texts:
            markup.long_text_bytes += sum(long_texts.get(int(number), 0) for number in _SHARED_USE.findall(block))
        if places := _FILLED.findall(block):
            letters, rows = map(set, zip(*places, strict=True))
            markup.height = max(markup.height, *map(int, rows))
            markup.width = max(markup.width, *(_column_number(each) + 1 for each in letters))
        for pattern, sign, prefix in ((_ERROR, b"#", ""), (_UNCALCULATED, b"f>", "#UNCALCULATED =")):
            if sign in block:
                for column, row, text in pattern.findall(block):
                    markup.texts[int(row) - 1, _column_number(column)] = prefix + text.decode(errors="replace")
        if styles:
            for column, row, style in styled.findall(block):
                markup.formats[int(row) - 1, _column_number(column)] = styles[style]
    return markup


def _long_texts(book: zipfile.ZipFile) -> dict[int, int]:
    """Return the size of each long text in the workbook's shared list, by its number."""
    shared = b"".join(book.read(name) for name in book.namelist() if name.lower().endswith("sharedstrings.xml"))
    bounds = pairwise([*(found.start() for found in _SHARED_TEXT.finditer(shared)), len(shared)])
    return {number: end - start for number, (start, end) in enumerate(bounds) if end - start > _LONG_TEXT_BYTES}


def _column_number(letters: bytes) -> int:
    """Return the number of a column such as `AB`, counted from 0."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[:-9:-1])) - 1


def _blocks(book: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Yield a worksheet's XML in blocks that each end at the end of a row, so that no cell is cut."""
    rest = b""
    with book.open(part) as stream:
        while block := stream.read(_BLOCK):
            whole, end, rest = (rest + block).rpartition(b"row>")
            yield whole + end
    yield rest


def _sheet_part(book: zipfile.ZipFile, sheet_name: str) -> str:
    """Return the path of a worksheet's XML within the workbook."""
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = {sheet.get("name"): value for sheet in sheets for key, value in sheet.attrib.items() if key.endswith("}id")}
    relations = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = {relation.get("Id"): relation.get("Target", "") for relation in relations}[links[sheet_name]]
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _percent_and_padded_styles(book: zipfile.ZipFile) -> dict[bytes, str]:
    """Return the cell styles that show a number as a percentage or with leading zeros, by their numbers."""
    if "xl/styles.xml" not in book.namelist():
        return {}
    root = ElementTree.fromstring(book.read("xl/styles.xml"))
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    codes, styles = _BUILT_IN_FORMATS | own, {}
    for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        code = re.sub(r'"[^"]*"|[\\_].', "", codes.get(style.get("numFmtId", ""), ""))
        if "%" in code or re.fullmatch("00+", code):
            styles[str(number).encode()] = "%" if "%" in code else code
    return styles
