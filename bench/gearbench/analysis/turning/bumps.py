"""Bumps: short departures from a flank that every pass shows at the same place."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gearbench.analysis.robust import SD_PER_MAD, TURN_RAD, group_quantile, running_mean, runs
from gearbench.analysis.thresholds import (
    CLEAR_SDS,
    ENOUGH_SAMPLES,
    FEW,
    LEAST_SAMPLES,
    MOST,
    NEIGHBOURS,
)
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.places import MOST_POSITIONS
from gearbench.analysis.turning.usual import FEWEST_TEETH
from gearbench.arrays import Bools, Floats, Ints

FOOT = 0.3  # of a bump's height: anything lower is its foot, or no part of it
# Averaging lowers a tip by this share of its second difference: 1/24 for the zone, as much for the
# cell, and some more if the tip is off centre.
_BLUR = 0.1


@dataclass(frozen=True)
class Excursions:
    """Each cell against the flank that it belongs on, with short departures kept."""

    flank: Floats
    residual_rad: Floats
    usable: Bools  # not in a crossing, a slip, or a flight as the train slows


def excursions(fit: Fit) -> Excursions:
    cells, contact = fit.cells, fit.contact
    tooth_rad = min(fit.span_rad, TURN_RAD) / FEWEST_TEETH
    longest = tooth_rad / fit.travel.width_rad + 2 * NEIGHBOURS
    flank, steady = contact.flank.copy(), contact.seated.copy()
    # A bump as high as the play lands on the other flank, but only for a moment.
    stay = np.cumsum(np.diff(flank, prepend=flank[0]) != 0)
    steady &= np.bincount(stay, contact.seated)[stay] > longest / 2
    usable = steady.copy()
    speeds = np.abs(cells.speed_rad_s)
    for start, stop in runs(~steady):
        if start == 0 or stop == len(cells) or stop - start > longest:
            continue
        returns = flank[start - 1] == flank[stop] and cells.stroke[start - 1] == cells.stroke[stop]
        slows = (
            speeds[start:stop].mean() < MOST * speeds[max(start - 2 * NEIGHBOURS, 0) : start].mean()
        )
        slips = any(step.start <= stop and start <= step.stop for step in fit.steps)
        if returns and not slows and not slips:
            flank[start:stop], usable[start:stop] = flank[stop], True
    side = np.sign((cells.error_rad - fit.middle_rad) * fit.half_gap_rad)
    beyond = _beyond_the_flanks(fit)
    if contact.follows(cells.direction):  # then the flank that a bump belongs to is known
        beyond &= ~usable
    flank[beyond], usable[beyond] = side[beyond], True
    return Excursions(flank, fit.residual_on(flank), usable)


def _beyond_the_flanks(fit: Fit) -> Bools:
    """Flight stays within the gap. Where several strokes go far beyond it, a flank is misshapen."""
    past_rad = np.abs(fit.cells.error_rad - fit.middle_rad) - np.abs(fit.half_gap_rad)
    beyond = past_rad > np.maximum(fit.play_rad / 2, CLEAR_SDS * fit.cell_sds_rad)
    zone = fit.zones(_zone_count(fit) // 5 + 1)
    passes = np.unique([zone[beyond], fit.cells.stroke[beyond]], axis=1)
    return np.asarray(beyond & (np.bincount(passes[0], minlength=zone.max() + 1)[zone] > 1))


def _zone_count(fit: Fit) -> int:
    """About one cell of each pass falls in a zone."""
    return int(np.clip(fit.span_rad / fit.travel.width_rad, LEAST_SAMPLES, MOST_POSITIONS))


@dataclass(frozen=True)
class Bumps:
    """Over even zones of position. Rows are flank +1 and flank −1."""

    low_rad: float
    zone_rad: float
    height_rad: Floats  # as the output moved; zero outside the bumps
    slack_rad: Floats  # the part of that which changes the play
    raised: Bools  # the zones that belong to a bump, or to the flight after one
    doubt_rad: float = 0.0  # in a height: a zone is noisy, and averages over the tip
    unproven_rad: float = 0.0  # slack that there may be, where only one flank was seen

    def zones(self, position_rad: Floats) -> Ints:
        zone = ((position_rad - self.low_rad) / self.zone_rad).astype(np.intp)
        return np.clip(zone, 0, self.raised.shape[1] - 1)

    def covers(self, position_rad: Floats) -> Bools:
        return np.asarray(self.raised[:, self.zones(position_rad)].any(axis=0))

    def heights_rad(self, flank: float, position_rad: Floats) -> Floats:
        return np.asarray(self.height_rad[int(flank < 0), self.zones(position_rad)])

    @property
    def thrown_rad(self) -> float:
        """How much further a bump moves the output into the gap than the other flank bears out."""
        shape_rad = np.abs(self.height_rad * (self.slack_rad == 0)).max(axis=1)
        return float(np.ptp(shape_rad))

    def extra_gap_rad(self, position_rad: Floats) -> Floats:
        """Flank +1 less flank −1."""
        return np.asarray(np.subtract(*self.slack_rad)[self.zones(position_rad)])


def find_bumps(fit: Fit) -> Bumps:
    seen = excursions(fit)
    count = _zone_count(fit)
    levels_rad, raised = np.zeros((2, count)), np.zeros((2, count), dtype=bool)
    bumps = Bumps(
        float(fit.position_rad.min()), fit.span_rad / count, levels_rad, levels_rad, raised
    )
    zone, passed = bumps.zones(fit.position_rad), raised.copy()
    noise_rad = _local_noise_rad(seen)
    outward = np.sign(fit.half_play_rad) * np.array([[1.0], [-1.0]])
    for row, flank in enumerate((1.0, -1.0)):
        on = seen.usable & (seen.flank == flank)
        passes = np.bincount(zone[on], minlength=count)
        lower, middle, upper = (
            group_quantile(zone[on], seen.residual_rad[on], count, q) for q in (FEW, 0.5, MOST)
        )
        local_rad = group_quantile(zone[on], noise_rad[on], count) / np.sqrt(np.clip(passes, 1, 5))
        least_rad = np.maximum(fit.least_event_rad, CLEAR_SDS * local_rad)
        each_rad = np.maximum(least_rad / 2, FOOT * np.abs(middle))  # what every pass has to show
        repeats = (lower > each_rad) | (upper < -each_rad)
        # A single stray cell is a glitch; it takes a second pass, or a neighbour, to make a bump.
        repeats &= np.convolve(passes * repeats, np.ones(3))[1:-1] >= 2
        if not fit.has_two_clear_flanks:  # then every pass counts, whichever flank it was put on
            repeats &= np.abs(group_quantile(zone, seen.residual_rad, count)) > FOOT * least_rad
        tips = repeats & (np.abs(middle) > least_rad)
        if rattles(fit, tips[zone]):  # flight makes bumps too, but only into the gap
            tips &= middle * outward[row] > 0
        levels_rad[row], passed[row] = middle, passes > 0
        for start, stop in runs(np.abs(middle) > FOOT * least_rad):
            raised[row, start:stop] = tips[start:stop].any()
    height_rad = levels_rad * raised
    tip = np.abs(height_rad[:, 1:-1]) > MOST * np.abs(height_rad).max()
    if not tip.any():
        return replace(bumps, height_rad=height_rad, slack_rad=height_rad)
    blur_rad = _BLUR * float(np.median(np.abs(np.diff(height_rad, 2))[tip]))
    slack_rad = outward * _slack_rad(outward * levels_rad, raised)
    # A bump that was seen on one flank alone may be either.
    lone = np.zeros(count, dtype=bool)
    for start, stop in runs(slack_rad.any(axis=0)):
        top = start + int(np.abs(slack_rad[:, start:stop]).sum(axis=0).argmax())
        lone[start:stop] = not passed[:, max(top - 1, 0) : top + 2].any(axis=1).all()
    unproven_rad = max(float(np.abs(slack_rad * lone).max() - np.abs(slack_rad * ~lone).max()), 0.0)
    doubt_rad = math.hypot(blur_rad, float(np.median(noise_rad)) / math.sqrt(2))
    return replace(
        bumps,
        height_rad=height_rad,
        slack_rad=slack_rad * ~lone,
        doubt_rad=doubt_rad,
        unproven_rad=unproven_rad,
    )


def _slack_rad(outward_rad: Floats, raised: Bools) -> Floats:
    """How far each flank gives way at the bumps, so that the play is larger there.

    Only a departure away from the gap proves that a flank has moved: one into the gap may be
    flight. Where one flank moves out and the other in, the shape has changed and not the play.
    """
    slack_rad = np.zeros_like(outward_rad)
    for start, stop in runs(running_mean(raised.sum(axis=0) * 1.0, NEIGHBOURS) > 0):
        both_rad = outward_rad[:, start:stop]
        out_rad, in_rad = np.maximum(both_rad, 0.0), np.maximum(-both_rad, 0.0)
        main = int(out_rad.max(axis=1).argmax())
        if in_rad.max() * FOOT > out_rad.max():  # a tight spot, if both flanks show it
            slack_rad[:, start:stop] = -in_rad.min(axis=0)
        elif in_rad[1 - main].max() < max(out_rad[1 - main].max(), FOOT * out_rad.max()):
            # One tooth meets the two flanks at output angles that are up to the play apart.
            out_rad *= raised[:, start:stop]
            shift = int(out_rad[main].argmax() - out_rad[1 - main].argmax())
            out_rad[1 - main] = np.roll(out_rad[1 - main], shift)
            slack_rad[:, start:stop] = out_rad
    return slack_rad


def _local_noise_rad(seen: Excursions) -> Floats:
    """Noise and ringing differ along a log, so each place is held against its own."""
    index = np.flatnonzero(seen.usable)
    if len(index) == 0:
        return np.zeros(len(seen.usable))
    residual_rad = seen.residual_rad[index]
    quick_rad = np.abs(residual_rad - running_mean(residual_rad, ENOUGH_SAMPLES // 2))
    blocks = max(len(index) // (2 * ENOUGH_SAMPLES), 1)
    block = np.arange(len(index)) * blocks // len(index)
    centres = group_quantile(block, index.astype(float), blocks)
    medians_rad = group_quantile(block, quick_rad, blocks)
    return SD_PER_MAD * np.interp(np.arange(len(seen.usable)), centres, medians_rad)


def rattles(fit: Fit, at_tips: Bools) -> bool:
    return bool(np.mean(fit.contact.in_gap & ~at_tips) > FEW)
