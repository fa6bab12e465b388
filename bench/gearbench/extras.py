"""Libraries that few users need, and that are installed only with an extra."""

import importlib
import importlib.util
import os
import shlex
import sys
from types import ModuleType

from gearbench.errors import InputError

# As in pyproject.toml. Messages name these and not gearbench[extra], which is not on PyPI.
EXTRAS = {
    "matlab": ["h5py>=3.11"],
    "parquet": ["pyarrow>=16"],
    "ros": ["rosbags>=0.11", "mcap>=1.2.2"],
    "feetech": ["feetech-servo-sdk>=1.0"],
    "dynamixel": ["dynamixel-sdk>=3.7.31"],
}


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """`purpose` begins the message that asks for the extra, as in "Reading Parquet"."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            "missing_extra",
            f"{purpose} needs a library that cannot be imported ({error}). "
            f"Install it with:\n  {install_command(extra)}",
        ) from None


def install_command(extra: str) -> str:
    """It names this Python, because the `pip` on the path may belong to another."""
    python = shlex.quote(sys.executable)
    if os.name == "nt":
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    libraries = " ".join(f'"{library}"' for library in EXTRAS[extra])
    if importlib.util.find_spec("pip") is None:  # uv makes environments without it
        return f"uv pip install --python {python} {libraries}"
    return f"{python} -m pip install {libraries}"
