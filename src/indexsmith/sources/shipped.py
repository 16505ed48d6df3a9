"""This module reads the package's own descriptions of layouts, services and the built-in market."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def packaged_toml(name: str) -> dict[str, Any]:
    """Return the content of a TOML file in the package's `data/`. It is shared, so do not change it."""
    return tomllib.loads(files("indexsmith.data").joinpath(f"{name}.toml").read_text(encoding="utf-8"))
