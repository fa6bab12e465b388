"""Bumps: short departures from a flank that every pass shows at the same place."""

from dataclasses import dataclass

import numpy as np

from gearbench.analysis.robust import TURN_RAD, group_quantile, running_mean, runs
from gearbench.analysis.turning.fit import NEIGHBOURS, Fit
from gearbench.arrays import Bools, Floats, Ints

_MOST_ZONES = 4000
_LONGEST_BUMP = 0.08  # of the travel, or of a turn if that is less: a tooth of a gear with 12
_SLOWING = 0.95  # of the speed just before
_RATTLING = 0.08  # the share of cells that leave their flank at places that do not repeat
_STANDOUT_SDS = 5.0  # for one pass, which has thousands of chances


@dataclass(frozen=True)
class Excursions:
    """Each cell against the flank that it belongs on, with short departures kept."""

    flank: Floats
    residual_rad: Floats
    usable: Bools  # not in a crossing, a slip, or a flight as the train slows


def excursions(fit: Fit) -> Excursions:
    cells, contact = fit.cells, fit.contact
    longest = _LONGEST_BUMP * min(fit.span_rad, TURN_RAD) / fit.travel.width_rad + 2 * NEIGHBOURS
    flank, steady = contact.flank.copy(), contact.seated.copy()
    # A bump as high as the play lands on the other flank, but only for a moment.
    for side in (1.0, -1.0):
        for start, stop in runs(flank == side):
            steady[start:stop] &= contact.seated[start:stop].sum() > longest / 2
    usable = steady.copy()
    speeds = np.abs(cells.speed_rad_s)
    for start, stop in runs(~steady):
        if start == 0 or stop == len(cells) or stop - start > longest:
            continue
        returns = flank[start - 1] == flank[stop] and cells.stroke[start - 1] == cells.stroke[stop]
        slows = speeds[start:stop].mean() < _SLOWING * speeds[max(start - 10, 0) : start].mean()
        slips = any(step.start <= stop and start <= step.stop for step in fit.steps)
        if returns and not slows and not slips:
            flank[start:stop], usable[start:stop] = flank[stop], True
    return Excursions(flank, fit.residual_on(flank), usable)


@dataclass(frozen=True)
class Bumps:
    """Over even zones of position. Rows are flank +1 and flank −1."""

    low_rad: float
    zone_rad: float
    level_rad: Floats  # the median residual in each zone; NaN where that flank was not seen
    raised: Bools  # the zones that belong to a bump

    def zones(self, position_rad: Floats) -> Ints:
        zone = ((position_rad - self.low_rad) / self.zone_rad).astype(np.intp)
        return np.clip(zone, 0, self.raised.shape[1] - 1)

    def heights_rad(self, flank: float, position_rad: Floats) -> Floats:
        row = int(flank < 0)
        return np.where(self.raised[row], self.level_rad[row], 0.0)[self.zones(position_rad)]

    def extra_gap_rad(self, position_rad: Floats, least_rad: float) -> Floats:
        """Flank +1 less flank −1. A bump of one height on both is no change in play."""
        forward, reverse = np.nan_to_num(self.level_rad)
        both_seen = ~np.isnan(self.level_rad).any(axis=0)
        extra_rad = np.zeros(len(forward))
        for start, stop in runs(self.raised.any(axis=0)):
            peaks = [each[start + np.abs(each[start:stop]).argmax()] for each in (forward, reverse)]
            if abs(peaks[0] - peaks[1]) > max(least_rad, np.abs(peaks).max() / 2):
                extra_rad[start:stop] = ((forward - reverse) * both_seen)[start:stop]
        return extra_rad[self.zones(position_rad)]

    @property
    def blur_rad(self) -> float:
        """How much higher a bump may be than it looks: a zone averages over its tip."""
        heights_rad = np.where(self.raised, self.level_rad, 0.0)
        curvature_rad = -np.diff(heights_rad, 2) * np.sign(heights_rad[:, 1:-1])
        return float(curvature_rad.max(initial=0.0)) / 6


def find_bumps(fit: Fit) -> Bumps:
    seen = excursions(fit)
    count = int(np.clip(fit.span_rad / fit.travel.width_rad, 3, _MOST_ZONES))
    levels_rad, raised = np.full((2, count), np.nan), np.zeros((2, count), dtype=bool)
    bumps = Bumps(float(fit.position_rad.min()), fit.span_rad / count, levels_rad, raised)
    zone = bumps.zones(fit.position_rad)
    # Noise can grow with speed, so each place is held against its own.
    noise_rad = 1.5 * running_mean(np.abs(np.diff(seen.residual_rad, 2, prepend=0, append=0)), 30) / 2
    for row, flank in enumerate((1.0, -1.0)):
        on = seen.usable & (seen.flank == flank)
        passes = np.bincount(zone[on], minlength=count)
        lower, middle, upper = (
            group_quantile(zone[on], seen.residual_rad[on], count, q) for q in (0.2, 0.5, 0.8)
        )
        local_rad = group_quantile(zone[on], noise_rad[on], count) / np.sqrt(np.clip(passes, 1, 4))
        least_rad = np.maximum(fit.least_event_rad, _STANDOUT_SDS * local_rad)
        repeats = (lower > least_rad / 2) | (upper < -least_rad / 2)
        # A single stray cell is a glitch; it takes a second pass, or a neighbour, to make a bump.
        repeats &= np.convolve(passes * repeats, np.ones(3))[1:-1] >= 2
        tips = repeats & (np.abs(middle) > least_rad)
        if rattles(fit, tips[zone]):  # flight makes bumps too, but only into the gap
            tips &= middle * flank * fit.half_play_rad > 0
        levels_rad[row] = np.where(passes > 0, middle, np.nan)
        for start, stop in runs(np.abs(middle) > least_rad / 4):
            raised[row, start:stop] = tips[start:stop].any()
    return bumps


def rattles(fit: Fit, at_tips: Bools) -> bool:
    return bool(np.mean(fit.contact.in_gap & ~at_tips) > _RATTLING)


def bump_cells(fit: Fit) -> Bools:
    bumps = find_bumps(fit)
    return np.asarray(bumps.raised.any(axis=0)[bumps.zones(fit.position_rad)])
