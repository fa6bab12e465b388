"""Where each cell is: the one notion of contact, which all figures and findings use."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gearbench.analysis.robust import runs
from gearbench.analysis.thresholds import FEW, LEAST_SAMPLES, NEIGHBOURS
from gearbench.arrays import Bools, Floats


@dataclass(frozen=True)
class Contact:
    flank: Floats  # ±1: the flank that the cell is on, or else the nearer one
    in_gap: Bools
    seated: Bools  # on its flank, clear of any crossing, and no outlier: it counts in the fit

    @classmethod
    def on(cls, flank: Floats) -> "Contact":
        return cls(flank, np.zeros(len(flank), dtype=bool), np.ones(len(flank), dtype=bool))

    def without(self, cells: Bools) -> "Contact":
        """These cells then count neither as seated nor as in the gap."""
        less = replace(self, in_gap=self.in_gap & ~cells, seated=self.seated & ~cells)
        return less if less.keeps_enough_of(self) else self

    def keeps_enough_of(self, earlier: "Contact") -> bool:
        """A fit needs some cells, and a flank that has lost all of its own cannot win them back."""
        lost_a_flank = earlier.on_both_flanks and not self.on_both_flanks
        return bool(self.seated.mean() > FEW) and not lost_a_flank

    def seated_on(self, flank: float) -> Bools:
        return np.asarray(self.seated & (self.flank == flank))

    def follows(self, direction: Floats) -> bool:
        """Whether drag alone chooses the flank, but for the odd coast at the end of a stroke."""
        return bool(np.mean(self.flank != direction) < FEW)

    @cached_property
    def changes(self) -> int:
        return int(np.count_nonzero(np.diff(self.flank[~self.in_gap])))

    @cached_property
    def hopping(self) -> float:
        """The share of cells in flights that end on the flank that they left."""
        ends = ((self.flank.take([a - 1, b], mode="clip"), b - a) for a, b in runs(self.in_gap))
        return sum(count for flanks, count in ends if flanks[0] == flanks[1]) / len(self.flank)

    @property
    def reach(self) -> int:
        """How many neighbours on each side of a cell are nearly always on its own flank."""
        return min(NEIGHBOURS, int(FEW * len(self.flank) / max(self.changes, 1)))

    @cached_property
    def on_both_flanks(self) -> bool:
        return all(self.seated_on(flank).sum() >= LEAST_SAMPLES for flank in (1, -1))
