"""The linear model of a train's error: the output angle less input / ratio.

    error = offset + slope · position + flank · half the play + lag · speed + waves + steps + …

`flank` is +1 on the flank that forward travel normally presses to, and −1 on the other. Each term
is one object that holds its columns, its prior, the test that admits it and its line of the
budget. A prior decides only what the log cannot, and so turns "these two cannot be told apart"
into a wider interval instead of a wild figure.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gearbench.analysis.prepare.cells import Cells
from gearbench.analysis.setup import Setup
from gearbench.analysis.thresholds import CLEAR_SDS, FEW, LIKELY_SDS, ZONES
from gearbench.arrays import Floats

FLAT = 1e3  # a prior that leaves a term to the data
_STIFF_TRAIN_S2 = 1 / (math.tau * 100) ** 2  # wind-up per acceleration, if it rings at 100 Hz
_SKETCH = 0.5  # the shape error of a column that only has the right trend


@dataclass(frozen=True)
class Sites:
    """Where the model is evaluated: cells, each on a given flank."""

    cells: Cells
    position_rad: Floats  # of the output, from the middle of the travel
    flank: Floats


@dataclass(frozen=True)
class Admission:
    """An optional term costs accuracy where it is absent, so it has to pass a Wald test."""

    trial_sd: float  # its prior once admitted
    sds: float
    narrows_play: bool = False  # it can only bring the flanks closer


@dataclass(frozen=True, kw_only=True, eq=False)
class Term(ABC):
    source: str  # its line of the budget
    cure: str = ""
    sd: float  # its prior; for an optional term, the one that holds unless it is admitted
    admission: Admission | None = None
    shape_error: float = 0.0  # its column is a sketch: this share of its effect stays in doubt

    @abstractmethod
    def columns(self, sites: Sites) -> list[Floats]: ...

    def prior_sds(self, admitted: bool) -> list[float]:
        return [self.admission.trial_sd if admitted and self.admission else self.sd]


@dataclass(frozen=True, kw_only=True, eq=False)
class Regressor(Term):
    """A term of one column."""

    column: Callable[[Cells, Floats], Floats]  # from the cells and their flanks

    def columns(self, sites: Sites) -> list[Floats]:
        return [self.column(sites.cells, sites.flank)]


@dataclass(frozen=True, kw_only=True, eq=False)
class Step(Term):
    """A lasting shift of both flanks."""

    source: str = "the size of a slip or splice"
    cure: str = "Mend what slips, and record the test again in one piece."
    time_s: float
    # The cells during which it happened; they belong to neither side.
    start: int
    stop: int
    spliced: bool = False  # all but the error of the splice is already out of the log

    def columns(self, sites: Sites) -> list[Floats]:
        return [(sites.cells.time_s >= self.time_s).astype(float)]

    def overlaps(self, others: "list[Step]") -> bool:
        return any(self.start <= other.stop and other.start <= self.stop for other in others)


def _mesh_torque_nm(cells: Cells, flank: Floats) -> Floats:
    """The logged torque, less any drag between its sensor and the mesh.

    The mesh carries nothing as it changes flank, so that drag is what the sensor reads then.
    """
    changes = np.flatnonzero(cells.changes_in_mid_stroke(flank))
    each_way = [changes[cells.direction[changes] == way] for way in (1, -1)]
    if not all(map(len, each_way)):
        return cells.torque_nm
    forward_nm, reverse_nm = (np.median(cells.torque_nm[each]) for each in each_way)
    return np.asarray(cells.torque_nm - cells.direction * (forward_nm - reverse_nm) / 2)


OFFSET = Regressor(source="offset", sd=FLAT, column=lambda cells, _: np.ones(len(cells)))
SLOPE = Regressor(
    source="slope", sd=FLAT, column=lambda cells, _: cells.commanded_rad - cells.commanded_rad[0]
)
HALF_PLAY = Regressor(source="play", sd=FLAT, column=lambda _, flank: flank)
# Wind-up under inertia, and the second-order part of a long lag.
INERTIA = Regressor(
    source="wind-up under acceleration",
    cure="Reverse more gently.",
    sd=0.0,
    shape_error=_SKETCH,
    column=lambda cells, _: cells.acceleration_rad_s2,
)
WIND_UP = Regressor(
    source="wind-up under torque",
    cure="Vary the torque more on each flank.",
    sd=0.0,
    admission=Admission(FLAT, LIKELY_SDS),
    shape_error=0.1,  # teeth stiffen under load, so a line does not quite reach zero torque
    column=_mesh_torque_nm,
)
# The last of the play closes only as a stroke goes on.
TAKE_UP = Regressor(
    source="slow take-up after a reversal",
    cure="Make the strokes longer.",
    sd=0.0,
    admission=Admission(FLAT, LIKELY_SDS, narrows_play=True),
    shape_error=_SKETCH,
    column=lambda cells, _: cells.direction * cells.unsettled,
)
CREEP = Regressor(
    source="creep",
    cure="Mend what slips.",
    sd=0.0,
    admission=Admission(FLAT, CLEAR_SDS),
    column=lambda cells, _: cells.path_rad - cells.path_rad[0],
)
LAG = Regressor(
    source="sensor lag",
    cure="Add a stroke at twice or half the speed.",
    sd=0.0,
    column=lambda cells, _: cells.speed_rad_s,
)


def plain_terms(cells: Cells, setup: Setup) -> list[Term]:
    """The terms other than waves and steps that this log can say anything about."""
    lag = replace(LAG, sd=setup.lag_sd, admission=Admission(setup.longest_lag, CLEAR_SDS))
    softest = Admission(setup.longest_lag**2 / 2, CLEAR_SDS)
    inertia = replace(INERTIA, sd=_STIFF_TRAIN_S2 * setup.timed, admission=softest)
    terms: list[Term] = [OFFSET, SLOPE, HALF_PLAY, lag, inertia]
    # With one reversal these look like play that varies, which at least repeats after a turn.
    if cells.reversals >= 2:
        terms += [TAKE_UP, CREEP]
    elif cells.reversals and np.ptp(cells.commanded_rad) > math.tau:
        terms.append(CREEP)
    if np.ptp(cells.torque_nm) > 0:
        # Until the log shows more, wind-up is a small part of the swings in the error.
        swing_rad = float(np.std(np.diff(cells.error_rad[:: len(cells) // ZONES + 1])))
        terms.append(replace(WIND_UP, sd=FEW * swing_rad / float(cells.torque_nm.std())))
    return terms
