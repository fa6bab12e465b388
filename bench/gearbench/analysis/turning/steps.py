"""Finds lasting steps in the residual: the train slipped, or counts were lost.

Slip moves both flanks and stays. A crossing of the gap moves neither, and comes back. A step shows
as a difference between the medians of the cells just before and just after it, and again between
those of a long stretch on either side, which a damaged tooth or a moment's flight does not move.
Steps go in one at a time, the most telling first: together they could stand in for the play.
"""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.analysis.prepare.cells import Travel
from gearbench.analysis.prepare.rows import Jump
from gearbench.analysis.robust import mad_sd, median, runs
from gearbench.analysis.thresholds import (
    CLEAR_SDS,
    LEAST_EVENT_RAD,
    STANDOUT_SDS,
    ZONES,
)
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.terms import Step
from gearbench.analysis.turning.usual import LOOSEST_PLACE
from gearbench.arrays import Floats

MOST_STEPS = 40
_BLOCK_CELLS = (4, 16, 64)  # the longer blocks find slip that took a while


def splices(travel: Travel, jumps: tuple[Jump, ...]) -> list[Step]:
    """A step for the error of each splice; one serves all that fall between the same two cells."""
    steps = {}
    for jump in jumps:
        after = int(np.searchsorted(travel.cells.time_s, jump.time_s))
        if 0 < after < len(travel.cells):
            doubt_rad = jump.doubt_rad * (abs(travel.slope) if jump.side == "input" else 1.0)
            sd = doubt_rad + travel.count_rad
            steps[after] = Step(
                time_s=jump.time_s, sd=sd, start=after - 1, stop=after + 1, spliced=True
            )
    return list(steps.values())[:MOST_STEPS]


def fresh_step(fit: Fit) -> Step | None:
    """Of the lasting steps that the residual shows, the one that would improve the fit most."""
    score = _ScoreTest.of(fit)
    for block in _BLOCK_CELLS:
        least_rad, places = _candidates(fit, block)
        places.sort(key=lambda place: -score.gain[place[0] : place[1]].max())
        for start, stop in places[:MOST_STEPS]:
            residual_rad = score.residual_rad(start + int(score.gain[start:stop].argmax()))
            size_rad = _rise_rad(residual_rad, start, stop, block)
            if abs(size_rad) > least_rad and _lasts(fit, residual_rad, start, stop, size_rad):
                step = _placed(fit, residual_rad, start, stop, size_rad)
                if not step.overlaps(fit.steps):
                    return step
    return None


@dataclass(frozen=True)
class _ScoreTest:
    """What a step before each cell would do, with all other terms fitted again (Rao's test).

    A step at a reversal is mostly taken up by the play, so the residual alone points elsewhere.
    """

    fit: Fit
    taken_up: Floats  # by each coefficient (rows), of a unit step before each cell (columns)
    size_rad: Floats
    gain: Floats  # the fall in the sum of squares

    @classmethod
    def of(cls, fit: Fit) -> "_ScoreTest":
        def sums_from_each_cell(values: Floats) -> Floats:
            return np.cumsum((values * fit.weight)[..., ::-1], axis=-1)[..., ::-1]

        shared = sums_from_each_cell(fit.design)
        taken_up = fit.covariance @ shared / fit.noise_rad**2
        own = sums_from_each_cell(np.ones(len(fit.cells))) - np.sum(shared * taken_up, axis=0)
        pull_rad = sums_from_each_cell(fit.residual_rad)
        size_rad = pull_rad / np.maximum(own, 1.0)
        return cls(fit, taken_up, size_rad, size_rad * pull_rad)

    def residual_rad(self, cell: int) -> Floats:
        """With the whole of a step before this cell left in it."""
        given_back_rad = self.size_rad[cell] * self.taken_up[:, cell] @ self.fit.design
        return np.asarray(self.fit.residual_rad + given_back_rad)


def lone_crossing(fit: Fit) -> Step | None:
    """The only change of flank, unless a reversal explains it. Nothing else tells it from slip."""
    seated = np.flatnonzero(fit.contact.seated)
    changes = np.flatnonzero(np.diff(fit.contact.flank[seated]))
    if len(changes) != 1:
        return None
    start, stop = seated[changes[0] : changes[0] + 2].tolist()
    # The output may coast across its gap well before the input turns back.
    coasted = fit.has_two_clear_flanks and np.mean(fit.contact.flank == fit.cells.direction) > 0.75
    if fit.cells.reversals and (coasted or fit.cells.stroke[start] != fit.cells.stroke[stop]):
        return None
    time_s = float(fit.cells.time_s[start] + fit.cells.time_s[stop]) / 2
    return Step(time_s=time_s, sd=3 * fit.play_rad, start=start, stop=stop)


def refuted_steps(fit: Fit) -> list[Step]:
    """The slips that are too small or may be play; or else the smallest one that is in doubt."""
    refuted = [
        step
        for step in fit.slips
        if abs(fit.value(step)) < fit.least_event_rad or _may_be_play(fit, step)
    ]
    vague = [step for step in fit.slips if abs(fit.value(step)) < CLEAR_SDS * fit.sd(step)]
    return refuted or sorted(vague, key=lambda step: abs(fit.value(step)))[:1]


def _may_be_play(fit: Fit, step: Step) -> bool:
    """Take-up or a coast looks like slip, unless it lasts, in a log that could undo it."""
    later = (other.start for other in fit.slips if other.start > step.start)
    is_brief = 2 * (min(later, default=len(fit.cells)) - step.stop) < len(fit.cells) / ZONES
    return (is_brief or not fit.repeats) and abs(fit.value(step)) < LOOSEST_PLACE * fit.play_rad


def _within_play(fit: Fit, size_rad: float) -> bool:
    play_rad = fit.play_rad
    if fit.contact.follows(fit.cells.direction):
        # Slip that is not yet in the model inflates its play, but not that at the reversals.
        play_rad = min(play_rad, fit.travel.play_rad + fit.travel.count_rad)
    return abs(size_rad) < LOOSEST_PLACE * play_rad


def _candidates(fit: Fit, block: int) -> tuple[float, list[tuple[int, int]]]:
    """The least rise that stands out, and the stretches with such a rise or a change of flank."""
    blocks = len(fit.cells) // block
    if blocks < 10:
        return math.inf, []
    levels_rad = np.median(fit.residual_rad[: blocks * block].reshape(blocks, block), axis=1)
    rises_rad = levels_rad[2:] - levels_rad[:-2]
    least_rad = max(STANDOUT_SDS * mad_sd(rises_rad), fit.travel.count_rad, LEAST_EVENT_RAD)
    steep = runs(rises_rad > least_rad) + runs(rises_rad < -least_rad)
    places = [((first + 1) * block, (last + 1) * block) for first, last in steep]
    changes = np.flatnonzero(np.diff(fit.contact.flank[block:-block])) + block
    return least_rad, places + [(change, change + 2) for change in changes.tolist()]


def _rise_rad(residual_rad: Floats, start: int, stop: int, reach: int) -> float:
    before, after = residual_rad[max(start - reach, 0) : start], residual_rad[stop : stop + reach]
    return median(after) - median(before)


def _lasts(fit: Fit, residual_rad: Floats, start: int, stop: int, size_rad: float) -> bool:
    stroke_cells = len(fit.cells) // (fit.cells.reversals + 1)
    reach = max(len(fit.cells) // ZONES, 2 * (stop - start))
    if _within_play(fit, size_rad):
        # Slow take-up and coasting also stay within the play, but not for most of a stroke.
        reach = max(reach, stroke_cells // 2)
    return _rise_rad(residual_rad, start, stop, reach) / size_rad > 1 / 2


def _placed(fit: Fit, residual_rad: Floats, start: int, stop: int, size_rad: float) -> Step:
    halfway_rad = (residual_rad[start - 1] + residual_rad[stop]) / 2
    middle = start + int(np.sum((residual_rad[start:stop] - halfway_rad) * size_rad <= 0))
    time_s = float(fit.cells.time_s[middle - 1] + fit.cells.time_s[middle]) / 2
    return Step(time_s=time_s, sd=3 * abs(size_rad), start=start, stop=stop)
