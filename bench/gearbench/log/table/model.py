"""What every kind of table offers: its columns at a glance, then the numbers of a chosen few."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from gearbench.arrays import Floats
from gearbench.log.table.headings import Heading

Progress = Callable[[float], None]  # is told the share of a file that has been read


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 1, as users count; 0 is the serial monitor's clock, which they do not
    heading: Heading
    samples: tuple[str, ...]  # some of the first cells that are not empty
    stamps: bool = False  # it holds dates or times of day, which are read as seconds
    # Set, empty, to read a column of text: each text is entered with the number that stands for it.
    names: dict[str, int] | None = None

    @property
    def title(self) -> str:
        return self.heading.name or f"column {self.number}"


@dataclass
class Numbers:
    """Arrays that the caller may change, with NaN where a cell holds no number."""

    values: list[Floats]
    skipped_rows: int = 0
    notes: list[str] = field(default_factory=list)


class LogTable(Protocol):
    @property
    def columns(self) -> Sequence[Column]: ...

    def read(self, wanted: Sequence[Column]) -> Numbers:
        """All rows. A table can be read only once."""

    def preview(self, wanted: Sequence[Column]) -> list[Floats]:
        """The first rows, before `read`, to see how the columns move."""
