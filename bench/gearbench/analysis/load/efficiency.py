"""Efficiency: the work that leaves the output over the work that enters the input.

Only steady running counts, away from starts, stops and reversals, where inertia, the play and the
cells' lag would all tell. Each direction is summed by itself, so the cells' signs do not matter.
"""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.analysis.load.results import Estimate
from gearbench.analysis.load.series import TimeSeries
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Bools, Floats

BLOCK_S = 0.25
STEADY_SHARE = 0.4  # by which the speed may differ in the blocks before and after
BATCHES = 8  # batch means: stretches long enough for their errors to be independent


@dataclass(frozen=True)
class _Blocks:
    travel: Floats  # signed
    input_nm: Floats
    output_nm: Floats

    def where(self, chosen: Bools) -> "_Blocks":
        return _Blocks(self.travel[chosen], self.input_nm[chosen], self.output_nm[chosen])


def torque_gain(angle: TimeSeries, input_nm: TimeSeries, output_nm: TimeSeries) -> Estimate | None:
    """Output torque over input torque in steady running. None if there was too little of it."""
    blocks = _steady_blocks(angle, input_nm, output_nm)
    ways = [blocks.where(blocks.travel * way > 0) for way in (-1, 1)]
    ways = _driven_from_input([way for way in ways if len(way.travel) >= BATCHES])
    if not ways:
        return None
    work_in = np.concatenate([_work(way.input_nm, way.travel) for way in ways])
    work_out = np.concatenate([_work(way.output_nm, way.travel) for way in ways])
    batch_in, batch_out = (
        np.array([batch.sum() for batch in np.array_split(work, BATCHES)])
        for work in (work_in, work_out)
    )
    if batch_in.min() <= 0 or batch_out.min() <= 0:  # noise around zero: there is no load
        return None
    gain = batch_out.sum() / batch_in.sum()
    error = np.std(batch_out - gain * batch_in, ddof=1) / batch_in.mean() / math.sqrt(BATCHES)
    scatter = Component(
        "scatter of the torques", float(error), "Run for longer, at a steady load.", BATCHES - 1
    )
    return Estimate(float(gain), Budget.of(scatter))


def _steady_blocks(angle: TimeSeries, input_nm: TimeSeries, output_nm: TimeSeries) -> _Blocks:
    block_s = max(BLOCK_S, 2 * input_nm.interval_s, 2 * output_nm.interval_s)
    # Blocks start only where there are rows, so a hole in the log costs nothing.
    starts_s = np.unique(np.floor(input_nm.time_s / block_s)) * block_s
    edges = angle.at(starts_s[:, None] + np.arange(-2, 3) * block_s)
    travels = np.diff(edges, axis=1)  # the two blocks before, this one, and the next
    travel = travels[:, 2]
    change = np.abs(travels - travel[:, None]).max(axis=1)
    steady = (change < STEADY_SHARE * np.abs(travel)) & (starts_s < output_nm.time_s[-1])
    centres_s = starts_s[steady] + block_s / 2
    return _Blocks(
        travel[steady], input_nm.means(centres_s, block_s), output_nm.means(centres_s, block_s)
    )


def _driven_from_input(ways: list[_Blocks]) -> list[_Blocks]:
    """A brake opposes both ways. A hanging weight does not: only lifting it counts."""
    if len(ways) == 2 and ways[0].output_nm.mean() * ways[1].output_nm.mean() > 0:
        return [max(ways, key=lambda way: abs(way.input_nm.mean()))]
    return ways


def _work(torque_nm: Floats, travel: Floats) -> Floats:
    work = torque_nm * travel
    return work if work.sum() > 0 else -work
