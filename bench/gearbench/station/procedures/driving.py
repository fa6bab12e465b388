"""The stepper does the whole test, one leg of its plan after another, under guard."""

from gearbench.errors import BenchError, InputError
from gearbench.fixture.model import Drive, Fixture
from gearbench.link.board import Board
from gearbench.protocol import messages
from gearbench.station.procedures import guards
from gearbench.station.procedures.drive_plan import Leg, plan_drive
from gearbench.station.procedures.procedure import Advice
from gearbench.station.signals.channels import SlowChannel
from gearbench.station.signals.sensors import count_deg, sensors_of
from gearbench.station.signals.tracker import Batch

_REST_S = 0.2
_GAUGE_SHARE = 0.15  # of the first leg: the output's pace is taken between this and thrice this
_GAUGE_COUNTS = 10


def _outlook(duration_s: float) -> str:
    """A high ratio makes a long test, which is better learnt at its start."""
    minutes = duration_s / 60
    if minutes < 2:
        return ""
    return f" ({minutes:.0f} min in all)" if minutes < 120 else f" ({minutes / 60:.1f} h in all)"


class Driving:
    """An `endless` test repeats its cycle until it is told to `return_to_start`."""

    def __init__(
        self,
        fixture: Fixture,
        drive: Drive,
        board: Board,
        channels: dict[str, SlowChannel],
        *,
        endless: bool,
    ) -> None:
        sensors = sensors_of(fixture)
        self._drive = drive
        self._board = board
        self._output = sensors["output"]
        self._plan = plan_drive(fixture, drive)
        self._last_index = None if endless else self._plan.legs - 1
        self._outlook = "" if endless else _outlook(self._plan.duration_s)
        self._check_speed(fixture)
        self._jam = guards.JamGuard(fixture, drive)
        has_encoder = sensors["input"].kind != "steps"
        self._missed = guards.StepGuard(sensors["input"], drive) if has_encoder else None
        self._loads = guards.load_guards(fixture, drive, channels)
        self._steps_per_deg = self._plan.steps_per_deg
        self.has_limits = (drive.travel_min_deg, drive.travel_max_deg) != (None, None)
        self._gauging = self.has_limits
        self._gauge_from: tuple[int, float] | None = None
        self._index = -1
        self._leg = Leg(0, 1)
        self._from_steps = self._target_steps = 0
        self._arrived_at_s: float | None = None

    def advance(self, batch: Batch) -> Advice:
        self._guard(batch)
        steps = int(batch.steps[-1])
        if self._gauging and self._index == 0 and self._leg.target_deg:
            self._gauge(steps, float(batch.output_deg[-1]))
        if steps != self._target_steps:
            self._arrived_at_s = None
        elif self._arrived_at_s is None:
            self._arrived_at_s = batch.end_s
        elif batch.end_s - self._arrived_at_s >= _REST_S and self._guards_are_ready():
            if self._index == self._last_index:
                return Advice("The stepper has finished", progress=1, done=True)
            self._begin_next_leg(steps)
        length = self._target_steps - self._from_steps
        share = (steps - self._from_steps) / length if length else 1
        pace = "slowly" if self._index < len(self._plan.opening) else "at full speed"
        progress = (self._index + share) / self._plan.legs
        return Advice(f"Hands off: the stepper is turning {pace}{self._outlook}", progress=progress)

    def return_to_start(self) -> None:
        """Once the stroke under way has ended."""
        self._last_index = self._index + 1

    def _check_speed(self, fixture: Fixture) -> None:
        most = self._board.identity.max_step_rate_hz
        if self._plan.cycle[0].speed > most:
            raise InputError(
                "bad_fixture",
                f"{fixture.source}: the board makes at most {most:,} steps a second, which is "
                f"{60 * most // self._drive.steps_per_rev} rpm. Lower speed in [drive], or set the "
                "driver to fewer microsteps.",
            )

    def _guard(self, batch: Batch) -> None:
        if self._board.status.drive == messages.Drive.TIMED_OUT:
            raise BenchError(
                "link_lost",
                "The board stopped the motor, because it heard nothing from this computer for "
                f"{messages.WATCHDOG_MS} ms. Check the cable, close programs that keep the "
                "computer busy, and run again.",
            )
        if self._missed:
            self._missed.check(batch)
        for load in self._loads:
            load.check(batch)
        guards.check_travel(batch, self._drive, self._output)
        self._jam.check(batch)

    def _guards_are_ready(self) -> bool:
        return all(load.channel.value is not None for load in self._loads)

    def _begin_next_leg(self, steps: int) -> None:
        self._index += 1
        self._leg = self._plan.leg(self._index)
        if self._index == self._last_index:
            self._leg = Leg(0, self._leg.speed)
        self._from_steps, self._arrived_at_s = steps, None
        self._jam.reverse()
        self._move()

    def _move(self) -> None:
        self._target_steps = round(self._leg.target_deg * self._steps_per_deg)
        self._board.move(self._target_steps, self._leg.speed, self._plan.acceleration)

    def _gauge(self, steps: int, output_deg: float) -> None:
        """Shorten the strokes, well before a limit, if the output moves more than predicted."""
        share = abs(output_deg / self._leg.target_deg)
        if self._gauge_from is None:
            self._gauge_from = (steps, output_deg) if share >= _GAUGE_SHARE else None
            return
        moved_steps = abs(steps - self._gauge_from[0])
        moved_deg = abs(output_deg - self._gauge_from[1])
        if share >= 3 * _GAUGE_SHARE and moved_deg >= _GAUGE_COUNTS * count_deg(self._output):
            self._gauging = False
            self._steps_per_deg *= min(moved_steps / moved_deg / abs(self._steps_per_deg), 1)
            self._move()
