"""Libraries that few users need, and that are installed only with an extra."""

import importlib
from types import ModuleType

from gearbench.errors import InputError


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """`purpose` begins the message that asks for the extra, as in "Reading Parquet"."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            "missing_extra",
            f"{purpose} needs a library that cannot be imported ({error}). "
            f'Install it with: pip install "gearbench[{extra}]"',
        ) from None
