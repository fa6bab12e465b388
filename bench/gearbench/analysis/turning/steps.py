"""Finds lasting steps in the residual: the train slipped, or counts were lost.

Slip moves both flanks and stays. A crossing of the gap moves neither, and comes back. A step shows
as a difference between the medians of the cells just before and just after it, and again between
those of a long stretch on either side, which a damaged tooth or a moment's flight does not move.
"""

import numpy as np

from gearbench.analysis.prepare.cells import Travel
from gearbench.analysis.prepare.rows import Jump
from gearbench.analysis.robust import mad_sd, runs
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.terms import Step
from gearbench.arrays import Floats

MOST_STEPS = 40
_BLOCK_CELLS = (4, 16, 64)  # the longer blocks find slip that took a while
_LEAST_BLOCKS = 12
_STANDOUT_SDS = 7.0  # of the usual change between blocks, whose tails are heavy
_LEAST_STEP_RAD = 3e-5
_LASTING_SHARE = 0.4  # of a step that must remain: the fit has already taken up some
_LEAST_LASTING = 1 / 40  # of the log
_WITHIN_PLAY = 1.5  # times the mean play: a smaller step may be the output changing flanks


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


def fresh_steps(fit: Fit) -> list[Step]:
    """The largest step that the residual still shows, and any of its size that are beyond the play.

    Those within the play go in one at a time: together they could stand in for the play itself.
    """
    residual_rad = fit.residual_rad
    for block in _BLOCK_CELLS:
        found: list[tuple[float, Step]] = []
        for start, stop, size_rad in _rises(residual_rad, block, fit.travel.count_rad):
            step = _lasting(fit, start, stop, size_rad)
            if step and not step.overlaps(fit.steps + [other for _, other in found]):
                found.append((abs(size_rad), step))
        if found:
            (largest_rad, largest), *others = sorted(found, key=lambda pair: -pair[0])
            large = [s for rad, s in others if rad > largest_rad / 2 and not _within_play(fit, rad)]
            return [largest, *large][: max(MOST_STEPS - len(fit.steps), 0)]
    return []


def refuted_steps(fit: Fit) -> list[Step]:
    """The found steps that turned out too small; or else the least that is not told from play."""
    found = [step for step in fit.steps if not step.spliced]
    small = [step for step in found if abs(fit.value(step)) < fit.least_event_rad]
    small += [step for step in found if _may_be_last_coast(fit, step) and step not in small]
    vague = [step for step in found if abs(fit.value(step)) < 4 * fit.sd(step)]
    return small or sorted(vague, key=lambda step: step.sd)[:1]


def _may_be_last_coast(fit: Fit, step: Step) -> bool:
    """The output may coast across its gap as the log ends, with no time left to come back."""
    is_late = len(fit.cells) - step.stop < _LEAST_LASTING / 2 * len(fit.cells)
    return is_late and abs(fit.value(step)) < _WITHIN_PLAY * 2 * abs(fit.half_play_rad)


def _within_play(fit: Fit, size_rad: float) -> bool:
    play_rad = 2 * abs(fit.half_play_rad)
    if fit.contact.follows(fit.cells.direction):
        # Slip that is not yet in the model inflates its play, but not that at the reversals.
        play_rad = min(play_rad, fit.travel.play_rad + fit.travel.count_rad)
    return abs(size_rad) < _WITHIN_PLAY * play_rad


def _rises(residual_rad: Floats, block: int, count_rad: float) -> list[tuple[int, int, float]]:
    """Start, stop and size of each change of level that stands out from the usual."""
    blocks = len(residual_rad) // block
    if blocks < _LEAST_BLOCKS:
        return []
    levels = np.median(residual_rad[: blocks * block].reshape(blocks, block), axis=1)
    rises = levels[2:] - levels[:-2]
    least_rad = max(_STANDOUT_SDS * mad_sd(rises), count_rad, _LEAST_STEP_RAD)
    return [
        (
            (first + 1) * block - block // 2,
            (last + 1) * block + block // 2,
            float(levels[last + 1] - levels[first]),
        )
        for first, last in runs(rises > least_rad) + runs(rises < -least_rad)
    ]


def _lasting(fit: Fit, start: int, stop: int, size_rad: float) -> Step | None:
    cells, residual_rad = fit.cells, fit.residual_rad
    stroke_cells = len(cells) // (cells.reversals + 1)
    reach = max(int(_LEAST_LASTING * len(cells)), 2 * (stop - start))
    changes_flank = fit.contact.flank[start] != fit.contact.flank[stop]
    may_be_play = changes_flank or _within_play(fit, size_rad)
    if may_be_play and not _moves_both_flanks(fit, start, stop, size_rad, stroke_cells):
        return None
    if _within_play(fit, size_rad):
        # Slow take-up and coasting also stay within the play, but not for most of a stroke.
        reach = max(reach, stroke_cells // 2)
    before = float(np.median(residual_rad[max(start - reach, 0) : start]))
    after = float(np.median(residual_rad[stop : stop + reach]))
    if (after - before) / size_rad < _LASTING_SHARE:
        return None
    passed = np.sign(size_rad) * (residual_rad[start:stop] - (before + after) / 2) > 0
    middle = start + int(np.sum(~passed))
    time_s = float(cells.time_s[middle - 1] + cells.time_s[middle]) / 2
    return Step(time_s=time_s, sd=3 * abs(size_rad), start=start, stop=stop)


def _moves_both_flanks(fit: Fit, start: int, stop: int, size_rad: float, reach: int) -> bool:
    """Slip shifts each flank that is seen before and after it. A change of play parts them."""
    shares = []
    for flank in (1.0, -1.0):
        on = np.flatnonzero(fit.contact.flank == flank)
        before, after = on[on < start][-reach:], on[on >= stop][:reach]
        if min(len(before), len(after)) > reach / 8:
            shift_rad = np.median(fit.residual_rad[after]) - np.median(fit.residual_rad[before])
            shares.append(float(shift_rad) / size_rad)
    return bool(shares) and min(shares) > 0 and max(shares) > _LASTING_SHARE / 2
