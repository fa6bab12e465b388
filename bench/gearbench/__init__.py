"""An open test bench for gear trains. What this file exports is public; nothing else is."""

import importlib
from typing import TYPE_CHECKING

from gearbench.errors import BenchError, GearbenchError, InputError
from gearbench.version import __version__

if TYPE_CHECKING:
    from gearbench.api import analyze
    from gearbench.fixture.loader import load_fixture
    from gearbench.log.reader import read_log
    from gearbench.station.measure import measure
    from gearbench.verdict.result import Result

__all__ = [
    "BenchError",
    "GearbenchError",
    "InputError",
    "Result",
    "__version__",
    "analyze",
    "load_fixture",
    "measure",
    "read_log",
]

# Imported on first use: the command line and every pytest run import this package.
_HOMES = {
    "Result": "verdict.result",
    "analyze": "api",
    "load_fixture": "fixture.loader",
    "measure": "station.measure",
    "read_log": "log.reader",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'gearbench' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gearbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
