"""The strokes of a stepper's test, within the travel limits.

The first cycle is slow and the rest are at full speed, so that a sensor's lag can be told from
backlash. The slow one covers at most a good turn of the output: it then hardly disturbs a long
run's warming. Positions are angles of the output, from where it stands at the start.
"""

import math
from dataclasses import dataclass

from gearbench.errors import InputError
from gearbench.fixture.model import Drive, Fixture
from gearbench.protocol.messages import MAX_ACCELERATION

_SLOW_TRAVEL_DEG = 400.0
# Round speeds put whole counts between samples, and rounding then no longer averages out.
_FAST_SHARE = 0.987
_SLOW_SHARE = 0.473
_USED_SHARE = 0.96  # of the way to a limit: the output's own errors need room
_MOST_STEPS = 2**31 - 1


@dataclass(frozen=True)
class Leg:
    target_deg: float
    speed: int  # steps/s


@dataclass(frozen=True)
class DrivePlan:
    steps_per_deg: float  # of the output, signed, as predicted
    acceleration: int  # steps/s²
    opening: tuple[Leg, ...]
    cycle: tuple[Leg, Leg]
    cycles: int  # after the opening

    @property
    def step_range(self) -> tuple[int, int]:
        """For the board, which refuses to leave it."""
        ends = [0, *(round(leg.target_deg * self.steps_per_deg) for leg in self.cycle)]
        return min(ends), max(ends)

    @property
    def legs(self) -> int:
        """With the last one, which goes back to the start."""
        return len(self.opening) + 2 * self.cycles + 1

    @property
    def duration_s(self) -> float:
        """Roughly: ramps and rests are left out."""
        far, near = self.cycle
        stroke_s = abs((far.target_deg - near.target_deg) * self.steps_per_deg) / far.speed
        return stroke_s * (2 * self.cycles + len(self.opening) / _SLOW_SHARE)

    def leg(self, index: int) -> Leg:
        """Past the planned ones, the cycle goes on."""
        if index < len(self.opening):
            return self.opening[index]
        return self.cycle[(index - len(self.opening)) % 2]


def plan_drive(fixture: Fixture, drive: Drive) -> DrivePlan:
    if fixture.locked:
        raise InputError(
            "bad_fixture",
            f"{fixture.source}: a stepper cannot turn a unit whose {fixture.locked} is locked. "
            "Rock it by hand: take out [drive], and give the other shaft an encoder.",
        )
    counts_steps = fixture.input is not None and fixture.input.kind == "steps"
    backwards = drive.invert != bool(counts_steps and fixture.input and fixture.input.invert)
    steps_per_deg = (
        (-1 if backwards else 1) * float(fixture.train.ratio) * drive.steps_per_rev / 360
    )
    near_deg, far_deg = _ends_deg(drive, math.copysign(1, steps_per_deg))
    travel_deg = abs(far_deg - near_deg)
    if not 1 <= travel_deg * abs(steps_per_deg) <= _MOST_STEPS:
        raise InputError(
            "bad_fixture",
            f"{fixture.source}: a stroke would be {travel_deg * abs(steps_per_deg):,.0f} steps, "
            f"and a board can make from 1 to {_MOST_STEPS:,}. Change travel in [drive].",
        )
    steps_per_rpm = drive.steps_per_rev / 60
    acceleration = min(math.ceil(drive.acceleration_rpm_per_s * steps_per_rpm), MAX_ACCELERATION)
    fast = max(round(_FAST_SHARE * drive.speed_rpm * steps_per_rpm), 2)
    reached = min(fast, math.sqrt(acceleration * travel_deg * abs(steps_per_deg)))
    slow = math.ceil(_SLOW_SHARE * reached)
    share = min(_SLOW_TRAVEL_DEG / travel_deg, 1)
    # A first stroke that begins part-way is made again in full.
    opening = (Leg(share * far_deg, slow), Leg(share * near_deg, slow)) * (2 if near_deg else 1)
    cycle = (Leg(far_deg, fast), Leg(near_deg, fast))
    return DrivePlan(steps_per_deg, acceleration, opening, cycle, max(drive.cycles - 1, 1))


def _ends_deg(drive: Drive, sense: float) -> tuple[float, float]:
    """The ends of a stroke, the one nearer the start first. If it can, the motor begins forward."""
    limits = (
        -math.inf if drive.travel_min_deg is None else _USED_SHARE * drive.travel_min_deg,
        math.inf if drive.travel_max_deg is None else _USED_SHARE * drive.travel_max_deg,
    )
    behind, ahead = sorted(sense * limit for limit in limits)
    forward = min(drive.travel_deg, ahead)
    back = max(forward - drive.travel_deg, behind)
    near, far = sorted((sense * back, sense * forward), key=abs)
    return near, far
