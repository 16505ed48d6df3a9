"""Which source files a plug-in's results can depend on, so that an edit to any of them makes those results stale.

1. Start from the modules that define the index's class, and the classes and functions among its parameters.
2. Take the whole top-level package of each, since a package may load its own modules by any means.
3. Do the same for every package that those import, wherever the import is written.
4. A library from a package index is taken too, but its own imports are not followed: they would reach everything.
"""

import dataclasses
import re
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, partial
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_IMPORT = re.compile(
    r"""(?:^|[;:])[ \t]*(?:from[ \t]+(\w[\w.]*)[ \t]+import|import[ \t]+((?:[\w., \t]|\\\n)+))"""
    r"""|(?:import_module|__import__)\(\s*["'](\w+)""",
    re.MULTILINE,
)


def user_packages(part: Any) -> frozenset[str]:
    """Return the top-level packages, other than ours and Python's, that define an index or any of its parameters."""
    return frozenset(filter(_is_foreign, {module.partition(".")[0] for module in _defining_modules(part)}))


def source_files(packages: frozenset[str]) -> list[Path]:
    """Return the code of these packages, and of all that they import."""
    files, seen, waiting = [], set(packages), sorted(packages)
    while waiting:
        package = waiting.pop()
        files += (own := _files_of(package))
        if package in packages or not _is_from_a_package_index(package, own):
            imported = {name for file in own if file.suffix == ".py" for name in _imports_in(file)}
            waiting += sorted(filter(_is_foreign, imported - seen))
            seen |= imported
    return files


def _defining_modules(part: Any) -> Iterator[str]:
    """Yield the modules that define an object's class, and the classes and functions inside it."""
    if part is None or type(part) in (str, int, float, bool):
        return
    yield from (each.__module__ for each in type(part).__mro__)
    if isinstance(part, partial):
        inner = [part.func, *part.args, *part.keywords.values()]
    elif dataclasses.is_dataclass(part) and not isinstance(part, type):
        inner = [getattr(part, field.name) for field in dataclasses.fields(part)]
    elif isinstance(part, tuple | list | frozenset):
        inner = list(part)
    else:
        inner = []
        yield getattr(part, "__module__", None) or "builtins"
    for each in inner:
        yield from _defining_modules(each)


def _is_foreign(package: str) -> bool:
    """Return whether a package is neither indexsmith nor part of Python's standard library."""
    return package != "indexsmith" and package not in sys.stdlib_module_names


def _files_of(package: str) -> list[Path]:
    """Return the Python and extension files of a top-level package or module, without importing it."""
    if file := getattr(sys.modules.get(package), "__file__", None):
        folders = getattr(sys.modules[package], "__path__", ())
    else:
        try:
            spec = find_spec(package)
        except (ImportError, ValueError):
            return []
        file, folders = (spec.origin, spec.submodule_search_locations or ()) if spec else (None, ())
    found = [path for folder in folders for path in sorted(Path(folder).rglob("*"))] or [Path(file or "")]
    return [path for path in found if path.name.endswith((".py", *EXTENSION_SUFFIXES)) and path.is_file()]


def _imports_in(file: Path) -> Iterator[str]:
    """Yield the top-level package of each import in a source file, wherever it is written."""
    for match in _IMPORT.finditer(file.read_text(encoding="utf-8", errors="replace")):
        for name in (match[1] or match[2] or match[3]).split(","):
            if package := re.search(r"\w+", name):
                yield package[0]


def _is_from_a_package_index(package: str, files: list[Path]) -> bool:
    """Return whether a package was installed from an index such as PyPI, and not from the user's own source."""
    is_installed = all(any(file.is_relative_to(folder) for folder in _site_folders()) for file in files[:1])
    return is_installed and package not in _installed_from_source()


def _site_folders() -> set[Path]:
    """Return the folders in which packages are installed."""
    return {Path(each) for each in sys.path if Path(each).name in ("site-packages", "dist-packages")} | {
        Path(sysconfig.get_path("purelib"))
    }


@cache
def _installed_from_source() -> set[str]:
    """Return the top-level packages that were installed from a folder, a file or a repository, as PEP 610 records."""
    records = (each.with_name("RECORD") for folder in _site_folders() for each in folder.glob("*/direct_url.json"))
    return {
        name
        for record in records
        if record.is_file()
        for name in re.findall(r"^\w+", record.read_text(encoding="utf-8"), re.MULTILINE)
    }
