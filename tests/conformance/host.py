"""The host's side of the protocol, in step with a bench's clock. It never repeats a command."""

from gearbench.protocol.framing import Decoder, encode
from gearbench.protocol.messages import (
    STREAM_BAUD,
    Channel,
    Identify,
    Identity,
    Move,
    Outcome,
    Ping,
    Reading,
    Sample,
    SensorType,
    SetBaud,
    Start,
    Status,
)
from tests.emulators.bench import SHAFTS, Bench

POLL_S = 0.0005
REPLY_TIMEOUT_S = 0.05
PING_S = 0.1
SESSION = 0xC0FFEE00
FAR_STEPS = 1_000_000


class Host:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.decoder = Decoder()
        self.samples: list[Sample] = []
        self.readings: list[Reading] = []
        self.replies: list[Identity | Status] = []
        self._tag = 0

    def wait(self, seconds: float) -> list[Sample]:
        """The samples that arrive in this time, with the host silent."""
        known = len(self.samples)
        self.bench.wait(seconds)
        lists = {Sample: self.samples, Reading: self.readings}
        for message in self.decoder.feed(self.bench.read()):
            lists.get(type(message), self.replies).append(message)
        return self.samples[known:]

    def watch(self, seconds: float) -> list[Sample]:
        """The samples that arrive in this time, with the watchdog fed."""
        known, end_s = len(self.samples), self.bench.time_s + seconds
        while end_s - self.bench.time_s > PING_S + REPLY_TIMEOUT_S:
            self.wait(PING_S)
            self.status()
        self.wait(end_s - self.bench.time_s)
        return self.samples[known:]

    def ask(self, kind, *fields, **named):
        """Send a command, and return its reply. Raises TimeoutError if there is none."""
        self._tag = (self._tag + 1) % 256
        known, deadline_s = len(self.replies), self.bench.time_s + REPLY_TIMEOUT_S
        self.bench.write(encode(kind(self._tag, *fields, **named)))
        while self.bench.time_s < deadline_s:
            self.wait(POLL_S)
            for reply in self.replies[known:]:
                if reply.tag == self._tag:
                    return reply
        raise TimeoutError(f"no reply to {kind.__name__}")

    def identify(self) -> Identity:
        return self.ask(Identify)

    def status(self) -> Status:
        return self.ask(Ping)

    def step_up(self) -> None:
        """To the baud rate that carries a 1 kHz stream. The bench's port follows by itself."""
        assert self.ask(SetBaud, STREAM_BAUD).outcome == Outcome.OK
        self.replies.pop()
        self.wait(POLL_S)

    def attach(self, input: str = "quadrature", output: str = "quadrature") -> None:
        for shaft, sensor in zip(SHAFTS, (input, output), strict=True):
            if sensor not in ("locked", "steps"):
                self.bench.attach(shaft, sensor)

    def attach_and_start(self, input="quadrature", output="quadrature", channels=0, **options):
        self.attach(input, output)
        self.start(input, output, channels, **options)

    def start(
        self,
        input: str = "quadrature",
        output: str = "quadrature",
        channels: int = 0,
        *,
        period_us: int = 1000,
        limits: tuple[int, int] = (-FAR_STEPS, FAR_STEPS),
        session: int = SESSION,
    ) -> None:
        self.step_up()
        sensors = SensorType[input.upper()], SensorType[output.upper()]
        limits = limits if channels & Channel.DRIVE else (0, 0)
        status = self.ask(Start, session, period_us, *sensors, channels, *limits)
        assert (status.outcome, status.session) == (Outcome.OK, session)

    def move(self, number: int, target: int, speed: int = 5000, acceleration: int = 1_000_000):
        return self.ask(Move, SESSION, number, target, speed, acceleration)

    def latest(self, after_s: float = 0.004) -> Sample:
        """A sample that was taken once whatever was just done has had time to show."""
        return self.watch(after_s)[-1]
