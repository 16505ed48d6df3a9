"""How a site is written into a folder that may also hold the user's own files."""

import os
from collections.abc import Mapping
from html import escape
from pathlib import Path

from indexsmith.core.errors import IndexsmithError
from indexsmith.files.writing import replacing

STATIC_FOLDER = "indexsmith-static"
STATIC_FILES = Path(__file__).with_name("static")
_SIGNED_WITHIN_BYTES = 512


def signature(page_name: str) -> str:
    """Return the HTML tag that marks a page as ours. It has the page's name, so a renamed copy is the user's."""
    return f'<meta name="generator" content="indexsmith report: {escape(page_name)}">'


def write_pages(pages: Mapping[str, str], out: Path) -> None:
    """Write a report's pages and static files into a folder, and delete any other page of an earlier report."""
    if os.path.lexists(out) and not out.is_dir():
        raise IndexsmithError(f"{out} is not a folder. Give a folder as --out")
    static = out / STATIC_FOLDER
    in_the_way = [out / name for name in pages if os.path.lexists(out / name) and not _is_ours(out / name)]
    if static.is_symlink() or static.is_file():
        in_the_way.append(static)
    if in_the_way:
        raise IndexsmithError(
            f"{in_the_way[0]} is not part of an earlier report, so nothing was written. Move it, or give another --out"
        )

    files = {static / source.name: source.read_bytes() for source in STATIC_FILES.iterdir()}
    for path, content in (files | {out / name: text.encode() for name, text in pages.items()}).items():
        with replacing(path) as draft:
            draft.write_bytes(content)
    for path in out.glob("*.html"):
        if path.name not in pages and _is_ours(path):
            path.unlink()


def _is_ours(path: Path) -> bool:
    """Return whether a file is a page that an earlier report wrote, and so may be replaced."""
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return os.fsencode(signature(path.name)) in file.read(_SIGNED_WITHIN_BYTES)
