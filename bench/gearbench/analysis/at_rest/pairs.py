"""Backlash from a table of readings in pairs, one on each flank, with the other shaft locked.

Only the difference within a pair counts, so a dial may be zeroed or moved between pairs.
"""

import math

import numpy as np

from gearbench.analysis.at_rest.play import (
    PlayAt,
    backlash_figures,
    repeats,
    reversals_of,
    sample_sd,
)
from gearbench.analysis.at_rest.points import is_slow
from gearbench.analysis.at_rest.readout import Readout
from gearbench.analysis.figures import Finding, Measurement
from gearbench.analysis.findings import listed
from gearbench.analysis.uncertainty import Budget, Component, coverage_factor
from gearbench.arrays import Floats, Ints
from gearbench.log.model import Log

_MOST_ROWS = 2000
_MOSTLY = 0.8
_ODD_MADS = 10
_LONE_ROW_COST = 0.6  # of a usual pair: over half, so that a pair of equal readings stays one
_FEWEST_MOVES = 0.7  # of the rows: with fewer, the shaft was held while it was logged

_ONE_POSITION = Finding(
    "one_position",
    "The rows were read as pairs, one on each flank. The backlash holds only where they were "
    "taken: measure again at other positions to find the loosest.",
)
_NEVER_MOVED = Finding(
    "one_flank",
    "Every reading is the same, as it would be if the dial did not touch the arm or the push were "
    "too light. Check both. If the play is under one division, use a longer arm.",
    "inconclusive",
)
_GROUPED = Finding(
    "mixed_swings",
    "The readings fall into two groups, much further apart than those of any pair. If each group "
    "is one flank, write the rows in pairs: one flank, then the other. If the dial was moved, "
    "analyze each group by itself.",
    "inconclusive",
)


def is_paired(log: Log, angle_rad: Floats, *, typed: bool) -> bool:
    """`typed` says that the log is from a dial's own run, which asks for pairs."""
    if typed:
        return True
    if len(angle_rad) > _MOST_ROWS or not is_slow(log):
        return False
    ways = np.sign(np.diff(angle_rad))
    if len(ways) == 1:
        return bool(ways[0])
    # Either order within a pair will do, but readings that pass through the gap are not pairs.
    # Where a row is missing, one flank is read twice.
    moves = ways[ways != 0]
    alternate = len(moves) > max(_FEWEST_MOVES * len(ways), 1) and (
        np.mean(moves[1:] != moves[:-1]) >= _MOSTLY
    )
    return bool(alternate or (abs(np.mean(ways[::2])) >= _MOSTLY and np.any(ways[1::2] != ways[0])))


def measure_pairs(
    time_s: Floats, angle_rad: Floats, readout: Readout, scale: float, *, typed: bool
) -> Measurement:
    """`scale` refers the angles to the output."""
    swings_rad = np.abs(np.diff(angle_rad))
    # An odd table may begin with the dial's zero, inside the gap.
    first = int(len(angle_rad) % 2 == 1 and swings_rad[0] < 0.75 * np.median(swings_rad))
    starts = np.arange(first, len(swings_rad), 2)
    if not typed:
        starts = _around_missing_rows(np.diff(angle_rad), starts)
    plays_rad = swings_rad[starts]
    mean_rad, sd_rad = float(plays_rad.mean()), sample_sd(plays_rad)
    budget = Budget.of(
        repeats(plays_rad, len(plays_rad)), readout.rounding(), *readout.scale(mean_rad)
    )
    findings = [_ONE_POSITION if swings_rad.any() else _NEVER_MOVED]
    leaps_rad = swings_rad[swings_rad > 4 * (mean_rad + readout.count_rad)]
    if len(leaps_rad) == 1 and not typed:
        cure = "Write the readings in pairs, one from each flank."
        budget = budget.plus(Component.within("the order of the rows", leaps_rad[0], cure))
        findings.append(_GROUPED)
    if not typed:
        findings += _odd_pairs(plays_rad, starts, readout.count_rad)
    # Pairs differ by chance or because the unit was turned, and the table does not say which.
    beyond_rounding = max((sd_rad or 0) ** 2 - readout.count_rad**2 / 6, 0)
    # The interval of the loosest place has to reach the loosest pair.
    farthest_rad = float(np.abs(plays_rad - mean_rad).max())
    differences = Component(
        "differences between the pairs",
        max(beyond_rounding**0.5, farthest_rad / coverage_factor(math.inf)),
        "Push with the same force each time. If the unit was turned, repeat at the loosest place.",
    )
    position_rad = (angle_rad[:-1] + angle_rad[1:])[starts] / 2 * scale
    size = abs(scale)
    mean = PlayAt(mean_rad * size, float(position_rad.mean()), budget.scaled(size))
    extreme = PlayAt(mean.play_rad, mean.position_rad, budget.plus(differences).scaled(size))
    reversals = reversals_of(time_s[starts + 1], position_rad, plays_rad * size)
    backlash, budgets = backlash_figures(
        mean, extreme, extreme, reversals, sd_rad and sd_rad * size
    )
    return Measurement("at_rest", backlash=backlash, budgets=budgets, findings=findings)


def _around_missing_rows(steps_rad: Floats, starts: Ints) -> Ints:
    """The first row of each pair: `starts`, unless leaving rows out makes the pairs more alike."""
    usual_rad = float(np.median(np.abs(steps_rad)))
    plain_rad = np.abs(np.abs(steps_rad[starts]) - usual_rad).sum()
    plain_rad += (len(steps_rad) + 1 - 2 * len(starts)) * _LONE_ROW_COST * usual_rad
    cost_rad, found = min(_pairing(steps_rad, way * usual_rad) for way in (-1, 1))
    return np.array(found) if found and cost_rad < plain_rad - 1e-12 else starts


def _pairing(steps_rad: Floats, usual_rad: float) -> tuple[float, list[int]]:
    """The pairs nearest to one signed step, and how far off they are, by dynamic programming."""
    lone_rad = _LONE_ROW_COST * abs(usual_rad)
    before: tuple[float, list[int]] = (0.0, [])
    best = (lone_rad, before[1])
    for row, step_rad in enumerate(steps_rad.tolist()):
        # A wild pair is a typo or a loose place, and must not be explained away.
        miss_rad = abs(step_rad - usual_rad)
        miss_rad = min(miss_rad, abs(usual_rad)) if step_rad * usual_rad > 0 else miss_rad
        paired = (before[0] + miss_rad, [*before[1], row])
        before, best = best, min(paired, (best[0] + lone_rad, best[1]))
    return best


def _odd_pairs(plays_rad: Floats, starts: Ints, count_rad: float) -> list[Finding]:
    """They stay in the figure, since the play may really be so at that position."""
    usual_rad = np.median(plays_rad)
    off_rad = np.abs(plays_rad - usual_rad)
    odd = starts[off_rad > max(_ODD_MADS * max(np.median(off_rad), count_rad), usual_rad / 2)]
    if len(odd) == 0:
        return []
    rows = listed([f"rows {row + 1} and {row + 2}" for row in odd], "pairs")
    message = f"These are far from the other pairs, but were kept: {rows}. Check them for a typo."
    return [Finding("stray_readings", message)]
