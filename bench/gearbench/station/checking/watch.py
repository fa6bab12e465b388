"""Reads the bench while a person does what was asked."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from gearbench.fixture.model import Fixture, LoadCell
from gearbench.link.interface import Link, ShaftSetup
from gearbench.protocol.messages import SensorType
from gearbench.station.checking.person import Person, Task, act_out
from gearbench.station.signals.sensors import count_deg, sensors_of
from gearbench.station.signals.tracker import SampleBatch, Tracker
from gearbench.station.sources.wiring import setup_for

_WAIT_TO_BEGIN_S = 10.0
_AT_REST_S = 2.0
_LONGEST_TASK_S = 60.0


class Watch:
    """A session with the motor off, so that the shafts can be turned by hand."""

    def __init__(self, fixture: Fixture, link: Link, person: Person, *, scaled: bool) -> None:
        self.fixture = fixture
        self.link = link
        self.person = person
        self.sensors = sensors_of(fixture)
        self.scaled = scaled  # False where the counts per turn are only placeholders
        self.has_settled = True  # whether the latest task came to an end
        self.restart(motor_steps=0)

    def restart(self, motor_steps: int) -> None:
        """A new session, in which the motor may go that far."""
        setup = setup_for(replace(self.fixture, drive=None))
        if motor_steps:
            setup = setup.with_motor(0, motor_steps)
        elif (
            setup.input.sensor == SensorType.STEPS
        ):  # there are no steps to count without the motor
            setup = replace(setup, input=ShaftSetup(SensorType.LOCKED))
        self.link.start(setup)
        self.tracker = Tracker(self.fixture, self.link.sample_rate_hz)
        self.time_s = 0.0
        self.counts = dict.fromkeys(self.sensors, 0)  # unwrapped, as the sensors count

    def ask(self, task: Task) -> None:
        self.person.ask(task)
        act_out(task, self.link.port)

    def batches(self, seconds: float = float("inf")) -> Iterator[SampleBatch]:
        end_s = self.time_s + seconds
        while self.time_s < end_s:
            if len(samples := self.link.read()):
                batch = self.tracker.follow(samples)
                self.time_s = batch.end_s
                for shaft, sensor in self.sensors.items():
                    angle_deg = batch.input_deg if shaft == "input" else batch.output_deg
                    counts = round(float(angle_deg[-1]) / count_deg(sensor))
                    self.counts[shaft] = -counts if sensor.invert else counts
                self.person.show(self._readings())
                yield batch

    def during(
        self, task: Task, signal: Callable[[], float], noise: float
    ) -> Iterator[SampleBatch]:
        """Until Enter or, with no keyboard, until `signal` has moved and settled or never began."""
        self.ask(task)
        rest, ends_at_s = signal(), self.time_s + _WAIT_TO_BEGIN_S
        keyboard, self.has_settled = self.person.has_keyboard, False
        for batch in self.batches(float("inf") if keyboard else _LONGEST_TASK_S):
            yield batch
            if abs(signal() - rest) > noise:
                rest, ends_at_s = signal(), self.time_s + _AT_REST_S
            self.has_settled = self.person.key() == "\n" if keyboard else self.time_s >= ends_at_s
            if self.has_settled:
                return

    def answer(self, prompt: str, keys: str) -> str:
        """One of those keys. The link is kept alive meanwhile."""
        self.ask(Task(prompt))
        return next(key for _ in self.batches() if (key := self.person.key()) and key in keys)

    def _readings(self) -> list[str]:
        parts = []
        for shaft, sensor in self.sensors.items():
            counts = self.counts[shaft]
            angle_deg = (-counts if sensor.invert else counts) * count_deg(sensor)
            angle = f" {angle_deg:+z10.1f}°" if self.scaled else ""
            if not sensor.locked:
                parts.append(f"{shaft:13} {counts:+10,} counts{angle}")
        for name, channel in self.tracker.channels.items():
            if isinstance(channel.sensor, LoadCell) and channel.recent_counts:
                parts.append(f"{name:13} {channel.recent_counts[-1]:+10,} counts")
        return parts
