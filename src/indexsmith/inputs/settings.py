"""This module reads `indexsmith.toml` from each data folder. The later folder wins, key by key."""

import datetime as dt
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem, unknown_keys
from indexsmith.files.formats.nesting import parse_toml

_SECTIONS = ("input", "calendar", "audits", "indexes", "universes", "stand_ins", "publication", "fetch", "cluster")
_MOST_SHARDS = 256


@dataclass(frozen=True)
class Settings:
    """`Settings` holds the sections of the settings. Each is checked by the code that it belongs to."""

    input: Mapping[str, Any] = field(default_factory=dict)
    audits: Mapping[str, Any] = field(default_factory=dict)
    indexes: Mapping[str, Any] = field(default_factory=dict)
    universes: Mapping[str, Any] = field(default_factory=dict)
    stand_ins: Mapping[str, Any] = field(default_factory=dict)
    publication: Mapping[str, Any] = field(default_factory=dict)
    fetch: Mapping[str, Any] = field(default_factory=dict)
    closures: tuple[dt.date, ...] = ()
    shards: int = 1
    synthetic: bool = False
    files: tuple[Path, ...] = ()
    merged: Mapping[str, Any] = field(default_factory=dict)
    """What the files say together, as TOML gives it."""


def read_settings(folders: Sequence[Path]) -> Settings:
    """Return the merged settings of these data folders."""
    files = tuple(path for folder in folders if (path := folder / SETTINGS_FILE).is_file())
    merged: dict[str, Any] = {}
    for path in files:
        merged = _overlay(merged, _read_file(path))
    return Settings(
        **{name: merged.get(name, {}) for name in _SECTIONS if name not in ("calendar", "cluster")},
        closures=tuple(sorted(merged.get("calendar", {}).get("closures", ()))),
        shards=merged.get("cluster", {}).get("shards", 1),
        synthetic=merged.get("synthetic", False),
        files=files,
        merged=merged,
    )


def read_settings_text(path: Path) -> str:
    """Return a settings file's text, whether it was saved as UTF-8 or UTF-16."""
    raw = path.read_bytes()
    return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def _read_file(path: Path) -> dict[str, Any]:
    """Return the content of one settings file, and refuse unknown sections and wrong top-level values."""
    try:
        content = _parse_pasted_toml(read_settings_text(path), str(path))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(Problem(f"cannot be read as TOML in UTF-8: {error}", str(path))) from None
    problems = unknown_keys(content, (*_SECTIONS, "synthetic"), "", str(path))
    problems += [
        Problem(f"{name} must be a section, written [{name}]", str(path))
        for name in _SECTIONS
        if not isinstance(content.get(name, {}), dict)
    ]
    if not isinstance(content.get("synthetic", False), bool):
        problems.append(Problem("synthetic must be true or false", str(path)))
    if isinstance(calendar := content.get("calendar"), dict):
        problems += unknown_keys(calendar, ("closures",), "calendar", str(path))
        try:
            if "closures" in calendar:
                calendar["closures"] = [dt.date.fromisoformat(str(day)) for day in calendar["closures"]]
        except (TypeError, ValueError):
            problems.append(Problem("closures must be a list of dates, such as [2025-01-09]", str(path)))
    if isinstance(cluster := content.get("cluster"), dict):
        problems += unknown_keys(cluster, ("shards",), "cluster", str(path))
        if isinstance(quoted := cluster.get("shards"), str) and re.fullmatch(r"\s*[0-9]{1,3}\s*", quoted):
            cluster["shards"] = int(quoted)
        if type(shards := cluster.get("shards", 1)) is not int or not 1 <= shards <= _MOST_SHARDS:
            problems.append(Problem(f"shards in [cluster] must be a whole number from 1 to {_MOST_SHARDS}", str(path)))
    if problems:
        raise InputError(problems)
    return content


def _parse_pasted_toml(text: str, file: str) -> dict[str, Any]:
    """Parse TOML that may have been pasted from a page or a mail, with no-break spaces and curly quotes."""
    text = re.sub("[\u200b\ufeff]", "", re.sub("[\xa0\u2000-\u200a\u202f\u3000]", " ", text))
    try:
        return parse_toml(text, file)
    except tomllib.TOMLDecodeError:
        return parse_toml(re.sub("[\u201c-\u201e]", '"', text), file)


def _overlay(earlier: dict[str, Any], later: dict[str, Any]) -> dict[str, Any]:
    """Return the earlier settings with the later ones laid over them, section by section."""
    merged = dict(earlier)
    for key, value in later.items():
        both_sections = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _overlay(merged[key], value) if both_sections else value
    return merged
