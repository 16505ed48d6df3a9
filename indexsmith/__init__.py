"""An index calculation platform: from prices and corporate actions to holdings and levels.

    market = indexsmith.load("my-data")
    dog = indexsmith.calculate(market, "NQDOG")
    dog.levels

The names in `__all__`, and those in `indexsmith.methodologies`, are the public interface.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from indexsmith.errors import InputError
from indexsmith.version import __version__

if TYPE_CHECKING:
    from indexsmith.api import calculate, load
    from indexsmith.comparison import compare
    from indexsmith.explanations import explain
    from indexsmith.market.market import Market
    from indexsmith.methodologies.catalogue import define, register
    from indexsmith.results.result import Result

# Python started in a checkout finds this folder first, and there `sql`, `data` and the rest stand beside it.
if not (_HERE := Path(__file__).parent).joinpath("sql").is_dir():
    __path__.append(str(_HERE.parent))

__all__ = [
    "InputError",
    "Market",
    "Result",
    "__version__",
    "calculate",
    "compare",
    "define",
    "explain",
    "load",
    "register",
]

# Imported on first use, so that `indexsmith --help` does not wait for pandas.
_MODULES = {
    "calculate": "api",
    "load": "api",
    "compare": "comparison",
    "explain": "explanations",
    "Market": "market.market",
    "define": "methodologies.catalogue",
    "register": "methodologies.catalogue",
    "Result": "results.result",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'indexsmith' has no attribute {name!r}")
    return getattr(import_module(f"indexsmith.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
