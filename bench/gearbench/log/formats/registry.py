"""Tells a file's format from its first bytes, whatever its name, and opens it as a table."""

import importlib
import re
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from gearbench.errors import InputError
from gearbench.log.formats.json_records import is_json, json_table
from gearbench.log.table.arrays import damage_reported
from gearbench.log.table.model import LogTable, Progress
from gearbench.log.table.source import check_size, read_blocks
from gearbench.log.table.text import DelimitedTable

_MARK_BYTES = 520


@dataclass(frozen=True)
class BinaryFormat:
    name: str
    mark: bytes  # a regular expression for how the file begins
    opener: str  # "module.function" in this package, imported when it is needed


BINARY_FORMATS = (
    BinaryFormat("NumPy", rb"\x93NUMPY", "numpy_files.open_npy"),
    BinaryFormat("NumPy", rb"PK\x03\x04.{26}[^\0]{1,200}?\.npy", "numpy_files.open_npz"),
    BinaryFormat("MATLAB 7.3 or HDF5", rb"(.{512})?\x89HDF\r\n", "matlab.open_hdf5"),
    BinaryFormat("MATLAB", rb".{124}(\0\x01IM|\x01\0MI)", "matlab.open_mat"),
    BinaryFormat("MATLAB 4", rb"[\0\n\x14\x1e(2]\0{3}.{8}\0{4}.\0{3}[A-Za-z]", "matlab.open_mat"),
    BinaryFormat("Parquet", rb"PAR1[\0-\x1f]", "parquet.open_parquet"),
    BinaryFormat("MCAP", rb"\x89MCAP", "ros.open_mcap"),
    BinaryFormat("ROS 1", rb"#ROSBAG V", "ros.open_bag"),
    BinaryFormat("ROS 2", rb"SQLite format 3\0|rosbag2_bagfile_information:", "ros.open_bag"),
)
_PICKLE = rb"\x80[\x02-\x05]"
_COMMENT_LINES = re.compile(rb"\A(?:[ \t]*(?://|#|```).*\n)+")
_FIXTURE_LINE = re.compile(
    rb"^[ \t]*(\[\[stage\]\]|\[(input|output|limits|servo|drive)\])\s*(#.*\s*)*\w+ *=", re.MULTILINE
)


@contextmanager
def open_table(path: Path, names: Collection[str], progress: Progress | None) -> Iterator[LogTable]:
    """`names` are the columns that the user asked for, which choose among a file's tables."""
    mark = _read_mark(path)
    for kind in BINARY_FORMATS:
        if re.match(kind.mark, mark, re.DOTALL):
            with _open_binary(kind, path, names) as table:
                yield table
            return
    if re.match(_PICKLE, mark):
        raise InputError(
            "bad_log",
            "this is a Python pickle, which can run any code as it is opened, and so is never "
            "read. Save the data with numpy.save or as CSV.",
        )
    notes: list[str] = []
    with closing(read_blocks(path, progress, notes)) as blocks:
        head = next(blocks, b"")
        if is_json(uncommented := _COMMENT_LINES.sub(b"", head)):
            yield json_table(uncommented, blocks, names)
            return
        _refuse_fixture(head)
        yield DelimitedTable(head, blocks, notes)


def _read_mark(path: Path) -> bytes:
    """Empty for a pipe, which can be read only once. The text reader explains a bad path."""
    try:
        file = path / "metadata.yaml" if path.is_dir() else path
        if not file.is_file():
            return b""
        check_size(file.stat().st_size)
        with file.open("rb") as stream:
            return stream.read(_MARK_BYTES)
    except OSError:
        return b""


@contextmanager
def _open_binary(kind: BinaryFormat, path: Path, names: Collection[str]) -> Iterator[LogTable]:
    module, function = kind.opener.split(".")
    opener = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    opened: AbstractContextManager[LogTable] = opener(path, names)
    with ExitStack() as stack:
        with damage_reported(kind.name):
            table = stack.enter_context(opened)
        yield table


def _refuse_fixture(head: bytes) -> None:
    """A log may quote its fixture in a preamble, but then rows follow."""
    has_rows = re.search(rb"(^[-+.\d][^=\n]*[,;\t ][^=\n]*\n){2}", head, re.MULTILINE)
    if len(head) < 100_000 and _FIXTURE_LINE.search(head) and not has_rows:
        raise InputError(
            "bad_log",
            "this is a fixture, not a log. Give the log first, and this file with --fixture. "
            "To record a log with it, use `gearbench run`.",
        )
