"""A motor does the whole test, one leg of its plan after another, under guard."""

from dataclasses import replace

from gearbench.errors import InputError
from gearbench.fixture.model import Drive, Fixture
from gearbench.station.procedures import guards
from gearbench.station.procedures.drive_plan import (
    DrivePlan,
    Leg,
    has_limits,
    is_gauged,
    plan_drive,
)
from gearbench.station.procedures.mover import Mover
from gearbench.station.procedures.procedure import Advice, Coverage, quick_progress
from gearbench.station.procedures.ratio_probe import RatioProbe
from gearbench.station.signals.channels import SlowChannel
from gearbench.station.signals.sensors import count_deg, sensors_of
from gearbench.station.signals.tracker import SampleBatch

_GAUGE_SHARE = 0.15  # of the first leg: the output's pace is taken between this and thrice this
_GAUGE_COUNTS = 10


class Driving:
    """An `endless` test repeats its cycle until it is told to `return_to_start`."""

    def __init__(
        self,
        fixture: Fixture,
        drive: Drive,
        mover: Mover,
        channels: dict[str, SlowChannel],
        *,
        endless: bool,
    ) -> None:
        self.paused = False  # it then begins no further leg
        self.has_limits = has_limits(drive)
        self._fixture, self._drive, self._mover, self._endless = fixture, drive, mover, endless
        self._name = "drive" if mover.closed_loop else "stepper"
        self._output = sensors_of(fixture)["output"]
        self._guards = guards.Guards(fixture, drive, channels, closed_loop=mover.closed_loop)
        self._probe = None if fixture.train else RatioProbe(drive, self._output)
        self._last_index: int | None = None
        self._adopt(plan_drive(fixture, drive))
        self._check_speed()
        self._gauging = is_gauged(fixture, drive)
        self._gauge_from: tuple[int, float] | None = None
        self._index = -1
        self._leg = replace(self._plan.leg(0), target_deg=0, coverage=None, slow_speed=None)
        self._speed = self._leg.speed
        self._steps = self._from_steps = self._target_steps = 0
        self._arrived_at_s: float | None = None

    @property
    def is_at_start(self) -> bool:
        return self._steps == self._target_steps == 0

    def advance(self, batch: SampleBatch) -> Advice:
        self._guards.check(batch)
        self._steps, output_deg = int(batch.steps[-1]), float(batch.output_deg[-1])
        if self._gauging and self._index == 0 and self._leg.target_deg:
            self._gauge(output_deg)
        if self._steps != self._target_steps:
            self._arrived_at_s = None
            if self._leg.speed_at(self._share()) != self._speed:
                self._move(self._target_steps)
        elif self._arrived_at_s is None:
            self._arrived_at_s = batch.end_s
            is_nearly_done = self._index + 1 == self._last_index
            return self._advice(None if is_nearly_done else self._leg.coverage)
        elif self._has_rested(batch.end_s - self._arrived_at_s):
            if self._index == self._last_index:
                return Advice(f"The {self._name} has finished", progress=1, done=True)
            self._arrived_at_s = None
            if not self._hop(output_deg):
                self._begin_next_leg()
        return self._advice()

    def return_to_start(self) -> None:
        """Once the stroke under way has ended."""
        self._probe = None
        if self._index != self._last_index:
            self._last_index = self._index + 1

    def _adopt(self, plan: DrivePlan) -> None:
        self._plan, self._steps_per_deg = plan, plan.steps_per_deg
        self._last_index = None if self._endless else plan.legs - 1
        self._outlook = "" if self._endless else _outlook(plan)

    def _check_speed(self) -> None:
        most = self._mover.max_step_rate_hz
        if self._plan.cycle[0].speed > most:
            raise InputError(
                "bad_fixture",
                f"{self._fixture.source}: the board makes at most {most:,.0f} steps a second, "
                f"which is {60 * most // self._drive.steps_per_rev:.0f} rpm. Lower speed in "
                "[drive], or set the driver to fewer microsteps.",
            )

    def _advice(self, coverage: Coverage | None = None) -> Advice:
        if self._probe:
            return Advice(f"Hands off: the {self._name} is finding the ratio")
        plan = self._plan
        progress = max(self._index + self._share(), 0) / plan.legs
        if plan.quick_legs:
            progress = quick_progress(progress, plan.quick_legs / plan.legs)
        prompt = f"Hands off: the {self._name} is {self._leg.activity}{self._outlook}"
        return Advice(prompt, progress=progress, coverage=coverage)

    def _share(self) -> float:
        """How much of this leg has been run."""
        length = self._target_steps - self._from_steps
        return (self._steps - self._from_steps) / length if length else 1

    def _has_rested(self, rested_s: float) -> bool:
        is_due = self._probe is not None or rested_s >= self._leg.rest_s
        return is_due and self._guards.are_ready and not self.paused

    def _hop(self, output_deg: float) -> bool:
        """Whether the ratio is still being looked for."""
        if self._probe is None:
            return False
        if (target_steps := self._probe.next_target(self._steps, output_deg)) is not None:
            self._move(target_steps)
            return True
        self._adopt(plan_drive(self._fixture, self._drive, self._probe.steps_per_deg))
        self._probe = None
        return False

    def _begin_next_leg(self) -> None:
        self._index += 1
        self._leg = self._plan.leg(self._index)
        if self._index == self._last_index:
            self._leg = Leg(0, self._plan.cycle[0].speed, self._leg.activity)
        self._from_steps = self._steps
        self._guards.begin_leg(self._steps_per_deg)
        self._move(round(self._leg.target_deg * self._steps_per_deg))

    def _move(self, target_steps: int) -> None:
        self._target_steps = target_steps
        self._speed = self._leg.speed_at(self._share())
        self._mover.move(target_steps, self._speed, self._plan.acceleration)

    def _gauge(self, output_deg: float) -> None:
        """Correct the strokes' length, well before a limit, by how far the output really moves."""
        share = output_deg / self._leg.target_deg
        if self._gauge_from is None:
            self._gauge_from = (self._steps, output_deg) if share >= _GAUGE_SHARE else None
            return
        moved_steps = abs(self._steps - self._gauge_from[0])
        moved_deg = abs(output_deg - self._gauge_from[1])
        if share >= 3 * _GAUGE_SHARE and moved_deg >= _GAUGE_COUNTS * count_deg(self._output):
            self._gauging = False
            correction = moved_steps / moved_deg / abs(self._steps_per_deg)
            # The board's step range was set from the prediction, so such strokes cannot grow.
            self._steps_per_deg *= min(correction, 1) if self._fixture.train else correction
            self._move(round(self._leg.target_deg * self._steps_per_deg))


def _outlook(plan: DrivePlan) -> str:
    """A high ratio makes a long test, which is better learnt at its start."""
    minutes = plan.duration_s / 60
    if minutes < 2:
        return ""
    unit, size_s, digits = ("min", 60, 0) if minutes < 120 else ("h", 3600, 1)
    span = f"{plan.duration_s / size_s:.{digits}f} {unit}"
    if plan.quick_legs:
        span = f"{max(plan.quick_duration_s / size_s, 10**-digits):.{digits}f} to {span}"
    return f" ({span} in all)"
