"""How a stepper or a hand moves the driven shaft.

Angles are referred to the output, whichever shaft is driven, so that one motion suits any ratio.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from gearbench.arrays import Floats
from gearbench.sim.angles import ARCMIN

TICK_S = 0.002


@dataclass(frozen=True)
class MotionProfile:
    """An angle in radians at every tick, from zero. Past its end it is retraced, back and forth.

    Against a locked shaft it is an effort instead, from -1 to 1.
    """

    values: Floats

    @property
    def duration_s(self) -> float:
        return (len(self.values) - 1) * TICK_S

    def at(self, time_s: Floats) -> Floats:
        last = len(self.values) - 1
        ticks = last - np.abs(last - (time_s / TICK_S) % (2 * last))
        before = np.minimum(ticks.astype(np.int64), last - 1)
        start, end = self.values[before], self.values[before + 1]
        values: Floats = start + (end - start) * (ticks - before)
        return values


def stepper(
    travel_deg: float = 400,
    strokes: int = 6,
    speeds_deg_s: Sequence[float] = (55, 55, 110, 110),
    ramp_s: float = 0.4,
    dwell_s: float = 0.4,
) -> MotionProfile:
    """Equal strokes, forward and back, with even ramps. The speeds are taken in turn."""
    paces = []
    for speed_deg_s in islice(cycle(speeds_deg_s), strokes):
        time_s = _ticks(travel_deg / speed_deg_s + ramp_s)
        paces.append(np.minimum(np.minimum(time_s, time_s[::-1]), ramp_s))
    turning_points_deg = [travel_deg * (1 - index % 2) for index in range(strokes)]
    return MotionProfile(_join(paces, turning_points_deg, [dwell_s] * (strokes + 1)))


def hand(
    seed: int = 0,
    travel_deg: float = 400,
    strokes: int = 5,
    speeds_deg_s: Sequence[float] = (55, 75, 45),
    tremor_arcmin: float = 3,
    wait_s: float = 0.4,
) -> MotionProfile:
    """Strokes of at least `travel_deg` at an uneven speed, with pauses and tremor.

    The hand is off the crank for the first `wait_s`.
    """
    random = np.random.default_rng([seed, 1])
    paces = [
        _uneven_pace(random, travel_deg / speed_deg_s * random.uniform(0.95, 1.15))
        for speed_deg_s in islice(cycle(speeds_deg_s), strokes)
    ]
    overshoots = random.uniform(0, 0.06, strokes)
    turning_points_deg = travel_deg * np.where(np.arange(strokes) % 2, -overshoots, 1 + overshoots)
    rests_s = [wait_s, *random.uniform(0.1, 0.5, strokes)]
    angle_rad = _join(paces, list(turning_points_deg), rests_s)

    time_s = np.arange(len(angle_rad), dtype=np.float64) * TICK_S
    tremor = np.sin(math.tau * (random.uniform(7, 11) * time_s + _wander(random, time_s, 0.5)))
    grip = np.clip((time_s - wait_s) / 0.2, 0, 1) * (1 + 0.4 * _wander(random, time_s, 1.0))
    return MotionProfile(angle_rad + tremor_arcmin * ARCMIN * grip * tremor)


def rocking(cycles: int = 8, period_s: float = 1.3, wait_s: float = 0) -> MotionProfile:
    """Pushes to either side, against a locked shaft."""
    phase = math.tau * _ticks(cycles * period_s) / period_s
    return MotionProfile(np.append(0 * _ticks(wait_s), np.sin(phase)))


def _ticks(duration_s: float) -> Floats:
    return np.arange(round(duration_s / TICK_S) + 1, dtype=np.float64) * TICK_S


def _join(paces: list[Floats], turning_points_deg: list[float], rests_s: list[float]) -> Floats:
    """Scale each stroke's speed so that it ends at its turning point, and rest around each."""
    pieces = [0 * _ticks(rests_s[0])]
    for pace, end_deg, rest_s in zip(paces, turning_points_deg, rests_s[1:], strict=True):
        start_rad, end_rad = pieces[-1][-1], math.radians(end_deg)
        pieces.append(start_rad + (end_rad - start_rad) * np.cumsum(pace) / pace.sum())
        pieces.append(np.full_like(_ticks(rest_s), end_rad))
    return np.concatenate(pieces)


def _uneven_pace(random: np.random.Generator, duration_s: float) -> Floats:
    time_s = _ticks(max(duration_s, 0.1))
    pace = np.exp(0.45 * _wander(random, time_s, 0.6))
    from_rest_s = np.minimum(time_s, time_s[::-1])
    for pause_s in random.uniform(0, duration_s, random.poisson(duration_s / 4)):
        half_length_s = random.uniform(0.03, 0.03 + min(0.2, duration_s / 20))
        from_rest_s = np.minimum(from_rest_s, np.abs(time_s - pause_s) - half_length_s)
    eased: Floats = np.sin(np.clip(from_rest_s / 0.25, 0.01, 1) * math.pi / 2) ** 2
    return pace * eased


def _wander(random: np.random.Generator, time_s: Floats, scale_s: float) -> Floats:
    """A smooth random curve of about unit size that changes over `scale_s`."""
    knots = np.clip(random.normal(size=int(time_s[-1] / scale_s) + 2), -2, 2)
    share, index = np.modf(time_s / scale_s)
    before = index.astype(np.int64)
    curve: Floats = knots[before] + np.diff(knots)[before] * share**2 * (3 - 2 * share)
    return curve
