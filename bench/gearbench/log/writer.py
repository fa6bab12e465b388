"""Writes a run's log.csv as the samples arrive.

Nothing is buffered in this process, so killing it loses no row that was written, and the file
always ends with a whole row.
"""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gearbench.arrays import Floats
from gearbench.errors import BenchError
from gearbench.files import is_held_open

AngleColumns = tuple[str | None, str | None]  # the input's and the output's; None leaves one out
COUNT_COLUMNS = ("input_counts", "output_counts")


@dataclass(frozen=True)
class LogRows:
    """NaN is an empty cell."""

    time_s: Floats
    input_counts: Floats
    output_counts: Floats
    flags: NDArray[np.int64]
    slow: dict[str, Floats]  # torques and temperatures, by the name of their column


class LogWriter:
    def __init__(
        self, path: Path, slow_columns: Sequence[str], angle_columns: AngleColumns = COUNT_COLUMNS
    ) -> None:
        self.rows = 0
        self._path = path
        self._slow_columns = slow_columns
        self._has_angle = [name is not None for name in angle_columns]
        angles = [name for name in angle_columns if name]
        self._row_format = f"%.6f{',%.15g' * len(angles)},%d{',%.6g' * len(slow_columns)}\n"
        self._whole_bytes = 0
        try:
            self._file = path.open("x+b", buffering=0)
        except OSError as error:
            raise cannot_write(path, error) from error
        header = ["time_s", *angles, "flags", *slow_columns]
        try:
            self._append(",".join(header) + "\n")
        except BenchError:
            self._file.close()
            raise

    def write(self, rows: LogRows) -> None:
        slow = [rows.slow[name] for name in self._slow_columns]
        angles = compress([rows.input_counts, rows.output_counts], self._has_angle)
        table = np.column_stack([rows.time_s, *angles, rows.flags, *slow])
        text = (self._row_format * len(table)) % tuple(table.ravel().tolist())
        self._append(text.replace("nan", ""))
        self.rows += len(table)

    def take_back(self) -> None:
        """Remove the last row, if there is one. It reads the file, so it suits typed readings."""
        if not self.rows:
            return
        try:
            self._file.seek(0)
            self._whole_bytes = self._file.readall().rindex(b"\n", 0, -1) + 1
            self._file.truncate(self._file.seek(self._whole_bytes))
        except OSError as error:
            raise cannot_write(self._path, error) from error
        self.rows -= 1

    def sync(self) -> None:
        """Wait for the disk. That can take longer than a board will wait, so it is done last."""
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            raise cannot_write(self._path, error) from error

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()

    def _append(self, text: str) -> None:
        rest = memoryview(text.encode("ascii"))
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(self._whole_bytes)
            raise cannot_write(self._path, error) from error
        self._whole_bytes += len(text)


def cannot_write(path: Path, error: OSError) -> BenchError:
    cure = "Free some space, or give another --out folder."
    if is_held_open(error):
        cure = (
            "Another program has it open, such as a virus scanner or a sync client: "
            "give an --out folder that it leaves alone."
        )
    return BenchError("disk_full", f"Cannot write {path}: {error.strerror}. {cure}")
