"""This module writes the files that a new data folder starts from."""

from importlib.resources import files
from pathlib import Path

from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem
from indexsmith.inputs.folders import input_files
from indexsmith.inputs.settings import read_settings, read_settings_text

_STARTER = files("indexsmith.data") / "starter"


def write_example(folder: Path) -> list[Path]:
    """Write a small valid data folder for the user to edit, and return its files. Nothing is overwritten."""
    if folder.exists() and not folder.is_dir():
        raise InputError(Problem("is a file: give a new or empty folder", str(folder)))
    sources = {folder / source.name: source for source in (_STARTER / "example").iterdir() if source.is_file()}
    if taken := [*input_files([folder]), *filter(Path.exists, sources)]:
        raise InputError(Problem(f"already has {taken[0].name}: give a new or empty folder", str(folder)))
    folder.mkdir(parents=True, exist_ok=True)
    for path, source in sources.items():
        path.write_bytes(source.read_bytes())
    return sorted(sources)


def write_basket_settings(folder: Path) -> None:
    """Write settings for an equal-weighted index of every security, unless the folder has any but `[fetch]`."""
    path, basket = folder / SETTINGS_FILE, (_STARTER / "basket.toml").read_text(encoding="utf-8")
    if not path.exists():
        path.write_text(basket, encoding="utf-8")
    elif list(read_settings([folder]).merged) == ["fetch"]:
        path.write_text(f"{settings_text(folder)}\n{basket}", encoding="utf-8")


def settings_text(folder: Path) -> str:
    """Return the text of a folder's settings file, or nothing if it has none."""
    path = folder / SETTINGS_FILE
    return read_settings_text(path).replace("\r\n", "\n") if path.exists() else ""
