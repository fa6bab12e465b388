"""The moves of a driven test, within the travel limits.

Positions are angles of the output, from where it stands at the start. There are three tests:

- The full one. Its first cycle is slow and the rest are at full speed, so that a sensor's lag can
  be told from backlash. The slow one covers little more than a turn of the output, so it hardly
  disturbs a long run's warming.
- The quick one puts one turn each way first, in place of a fast cycle, and may end there.
- The positioning test, after ISO 230-2, stops at each target going out and again coming back.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from gearbench.errors import InputError
from gearbench.fixture.model import Drive, Fixture
from gearbench.protocol.messages import MAX_ACCELERATION
from gearbench.station.procedures.procedure import Coverage, may_lag

_REST_S = 0.2
_QUICK_REST_S = 0.02
_DWELL_S = 0.6  # at a target: the analysis reads the later half
_SLOW_TRAVEL_DEG = 400.0
_QUICK_TRAVEL_DEG = 375.0  # one turn, and room for the flanks to seat at each end
_SLOW_STRETCH = (0.28, 0.40)  # the part of a quick stroke that is slow, where a sensor may lag
# Round speeds put whole counts between samples, and rounding then no longer averages out.
_FAST_SHARE = 0.987
_SLOW_SHARE = 0.473
_USED_SHARE = 0.96  # of the way to a limit: the output's own errors need room
_MOST_STEPS = 2**31 - 1
_LEAST_OVERRUN_DEG = 3.0  # past the end targets, so that the play is taken up on the way back
_OVERRUN_SHARES = (0.05, 0.25)  # of the travel: the least and the most
_TARGET_SCATTER = 0.3  # of their spacing, so that no periodic error falls in step with them
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_ASSUMED_RATIO = 100  # with no stage, only to choose a sample rate that suits a long run


@dataclass(frozen=True)
class Leg:
    target_deg: float
    speed: int  # steps/s
    activity: str = "turning at full speed"
    rest_s: float = _REST_S  # at its end
    coverage: Coverage | None = None  # of the log, once this leg has ended
    slow_speed: int | None = None  # for a stretch in its middle

    def speed_at(self, share: float) -> int:
        is_slow = _SLOW_STRETCH[0] <= share < _SLOW_STRETCH[1]
        return self.slow_speed if self.slow_speed and is_slow else self.speed


@dataclass(frozen=True)
class DrivePlan:
    steps_per_deg: float  # of the output, signed
    acceleration: int  # steps/s²
    opening: tuple[Leg, ...]
    cycle: tuple[Leg, ...]
    cycles: int  # after the opening
    step_range: tuple[int, int]  # for the board, which refuses to leave it
    quick_legs: int = 0  # the first of the opening, after which a quick run may end

    @property
    def legs(self) -> int:
        """With the last one, which goes back to the start."""
        return len(self.opening) + len(self.cycle) * self.cycles + 1

    @property
    def duration_s(self) -> float:
        """Roughly: ramps are left out."""
        from_start = (Leg(0, 1), *self.opening)
        return self._time_s(from_start) + self.cycles * self._time_s((self.cycle[-1], *self.cycle))

    @property
    def quick_duration_s(self) -> float:
        return self._time_s((Leg(0, 1), *self.opening[: self.quick_legs]))

    def leg(self, index: int) -> Leg:
        """Past the planned ones, the cycle goes on."""
        if index < len(self.opening):
            return self.opening[index]
        return self.cycle[(index - len(self.opening)) % len(self.cycle)]

    def _time_s(self, legs: tuple[Leg, ...]) -> float:
        """From the end of the first."""
        return sum(
            abs((leg.target_deg - before.target_deg) * self.steps_per_deg) / leg.speed + leg.rest_s
            for before, leg in pairwise(legs)
        )


def plan_drive(fixture: Fixture, drive: Drive, steps_per_deg: float | None = None) -> DrivePlan:
    """With no stage, the plan is only a placeholder until `steps_per_deg` has been measured."""
    _refuse_impossible(fixture, drive)
    steps_per_deg = steps_per_deg or _predicted_steps_per_deg(fixture, drive)
    near_deg, far_deg = _ends_deg(drive, math.copysign(1, steps_per_deg))
    stroke_steps = abs((far_deg - near_deg) * steps_per_deg)
    if not 1 <= stroke_steps <= _MOST_STEPS:
        raise InputError(
            "bad_fixture",
            f"{fixture.source}: a stroke would be {stroke_steps:,.0f} steps, "
            f"and a board can make from 1 to {_MOST_STEPS:,}. Change travel in [drive].",
        )
    steps_per_rpm = drive.steps_per_rev / 60
    acceleration = min(math.ceil(drive.acceleration_rpm_per_s * steps_per_rpm), MAX_ACCELERATION)
    fast = max(round(_FAST_SHARE * drive.speed_rpm * steps_per_rpm), 2)
    slow = math.ceil(_SLOW_SHARE * min(fast, math.sqrt(acceleration * stroke_steps)))
    ends = [0, round(near_deg * steps_per_deg), round(far_deg * steps_per_deg)]
    step_range = (min(ends), max(ends)) if fixture.train else (-_MOST_STEPS, _MOST_STEPS)

    cycle = (Leg(far_deg, fast), Leg(near_deg, fast, coverage=Coverage.ENOUGH))
    opening = _slow_legs(near_deg, far_deg, slow)
    plan = DrivePlan(
        steps_per_deg, acceleration, opening, cycle, max(drive.cycles - 1, 1), step_range
    )
    if drive.targets:
        opening = cycle if is_gauged(fixture, drive) else ()
        stops = _positioning_legs(fixture, drive.targets, near_deg, far_deg, fast)
        return replace(plan, opening=opening, cycle=stops, cycles=drive.cycles)
    if fixture.quick:
        first = _quick_legs(near_deg, far_deg, fast, slow if may_lag(fixture) else None)
        return replace(plan, opening=first + opening, cycles=plan.cycles - 1, quick_legs=len(first))
    return plan


def has_limits(drive: Drive) -> bool:
    return (drive.travel_min_deg, drive.travel_max_deg) != (None, None)


def is_gauged(fixture: Fixture, drive: Drive) -> bool:
    """Whether the first stroke has to show how far the output really moves for each step."""
    return has_limits(drive) or fixture.train is None


def _refuse_impossible(fixture: Fixture, drive: Drive) -> None:
    if fixture.locked:
        raise InputError(
            "bad_fixture",
            f"{fixture.source}: a stepper cannot turn a unit whose {fixture.locked} is locked. "
            "Rock it by hand: take out [drive], and give the other shaft an encoder.",
        )
    if drive.stop_torque_nm and not (fixture.train or fixture.output_torque):
        raise InputError(
            "bad_fixture",
            f"{fixture.source}: stop_torque is a torque at the output, and a cell on the input "
            "gives that only through the ratio. Add a [[stage]], or give the cell an overload.",
        )


def _predicted_steps_per_deg(fixture: Fixture, drive: Drive) -> float:
    counts_steps = fixture.input is not None and fixture.input.kind == "steps"
    backwards = drive.invert != bool(counts_steps and fixture.input and fixture.input.invert)
    ratio = float(fixture.train.ratio) if fixture.train else _ASSUMED_RATIO
    return (-1 if backwards else 1) * ratio * drive.steps_per_rev / 360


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


def _slow_legs(near_deg: float, far_deg: float, speed: int) -> tuple[Leg, ...]:
    """A first stroke that begins part-way is made again in full."""
    share = min(_SLOW_TRAVEL_DEG / abs(far_deg - near_deg), 1)
    out, back = (Leg(share * end_deg, speed, "turning slowly") for end_deg in (far_deg, near_deg))
    last = replace(back, coverage=Coverage.ENOUGH)
    return (out, back, out, last) if near_deg else (out, last)


def _quick_legs(near_deg: float, far_deg: float, fast: int, slow: int | None) -> tuple[Leg, ...]:
    """Every position once each way, ending at the start."""
    share = min(_QUICK_TRAVEL_DEG / abs(far_deg - near_deg), 1)
    home = Leg(0, fast, "turning", _QUICK_REST_S, Coverage.ENOUGH, slow)
    out = replace(home, target_deg=share * far_deg, coverage=Coverage.ONE_WAY)
    beyond = replace(home, target_deg=share * near_deg, coverage=None)
    return (out, beyond, home) if near_deg else (out, home)


def _positioning_legs(
    fixture: Fixture, targets: int, near_deg: float, far_deg: float, speed: int
) -> tuple[Leg, ...]:
    travel_deg = abs(far_deg - near_deg)
    play_deg = (fixture.train.backlash_arcmin or 0) / 60 if fixture.train else 0
    least, most = _OVERRUN_SHARES
    overrun = min(max(least, (_LEAST_OVERRUN_DEG + play_deg) / travel_deg), most)
    stops = []
    for index in range(targets):
        scatter = _TARGET_SCATTER * (index * _GOLDEN_RATIO % 1) if index < targets - 1 else 0
        share = overrun + (1 - 2 * overrun) * (index + scatter) / (targets - 1)
        stops.append(near_deg + share * (far_deg - near_deg))
    activity = "going from target to target"
    out = [Leg(target_deg, speed, activity, _DWELL_S) for target_deg in stops]
    far, near = (Leg(end_deg, speed, activity, _QUICK_REST_S) for end_deg in (far_deg, near_deg))
    return (*out, far, *reversed(out), replace(near, coverage=Coverage.BOTH_WAYS))
