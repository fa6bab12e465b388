"""Backlash from a table of readings in pairs, one on each flank, with the other shaft locked.

Only the difference within a pair counts, so a dial may be zeroed or moved between pairs.
"""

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
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.log.model import Floats, Log

_MOST_ROWS = 2000
_MOSTLY = 0.8

_ONE_POSITION = Finding(
    "one_position",
    "The rows were read as pairs, one on each flank. The backlash holds only where they were "
    "taken: repeat them at other positions to find the loosest.",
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
    alternate = np.mean(ways[1:] * ways[:-1] < 0) >= _MOSTLY
    return bool(alternate or (abs(np.mean(ways[::2])) >= _MOSTLY and np.any(ways[1::2] != ways[0])))


def measure_pairs(
    time_s: Floats, angle_rad: Floats, readout: Readout, scale: float, *, typed: bool
) -> Measurement:
    """`scale` refers the angles to the output."""
    swings_rad = np.abs(np.diff(angle_rad))
    # An odd table may begin with the dial's zero, inside the gap.
    first = int(len(angle_rad) % 2 == 1 and swings_rad[0] < 0.75 * np.median(swings_rad))
    plays_rad = swings_rad[first::2]
    mean_rad, sd_rad = float(plays_rad.mean()), sample_sd(plays_rad)
    budget = Budget.of(
        repeats(plays_rad, len(plays_rad)), readout.rounding(), *readout.scale(mean_rad)
    )
    findings = [_ONE_POSITION]
    leaps_rad = swings_rad[swings_rad > 4 * (mean_rad + readout.count_rad)]
    if len(leaps_rad) == 1 and not typed:
        cure = "Write the readings in pairs, one from each flank."
        budget = budget.plus(Component.within("the order of the rows", leaps_rad[0], cure))
        findings.append(_GROUPED)
    # Pairs differ by chance or because the unit was turned, and the table does not say which.
    beyond_rounding = max((sd_rad or 0) ** 2 - readout.count_rad**2 / 6, 0)
    differences = Component(
        "differences between the pairs",
        beyond_rounding**0.5,
        "Push with the same force each time. If the unit was turned, repeat at the loosest place.",
    )
    position_rad = (angle_rad[:-1] + angle_rad[1:])[first::2] / 2 * scale
    size = abs(scale)
    mean = PlayAt(mean_rad * size, float(position_rad.mean()), budget.scaled(size))
    extreme = PlayAt(mean.play_rad, mean.position_rad, budget.plus(differences).scaled(size))
    reversals = reversals_of(time_s[first + 1 :: 2], position_rad, plays_rad * size)
    backlash, budgets = backlash_figures(
        mean, extreme, extreme, reversals, sd_rad and sd_rad * size
    )
    return Measurement("at_rest", backlash=backlash, budgets=budgets, findings=findings)
