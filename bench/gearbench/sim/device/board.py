"""The simulated board's answers to commands: the twin of the firmware's core."""

from gearbench.protocol import messages as wire
from gearbench.protocol.framing import encode, frame_bytes
from gearbench.protocol.messages import Channel, DriveState, Outcome, SensorType
from gearbench.sim.device.commands import CommandDecoder, Unusable
from gearbench.sim.device.session import Session
from gearbench.sim.device.world import World
from gearbench.sim.settings import DeviceSettings

MAX_SAMPLE_RATE_HZ = 10_000
MAX_STEP_RATE_HZ = 10_000
BAUD_RATES = range(9600, 2_000_001)
BITS_PER_BYTE = 10
ALL_CHANNELS = sum(Channel)


class SimulatedBoard:
    """Time passes only in `run_until`. Making a new one is a reset."""

    def __init__(self, world: World, settings: DeviceSettings) -> None:
        self._world, self._settings = world, settings
        self._decoder = CommandDecoder()
        self.baud = wire.DEFAULT_BAUD
        self.session: Session | None = None
        self.time_s = self.started_s = self._commanded_s = 0.0

    def run_until(self, time_s: float) -> bytes:
        """What it sends unasked."""
        self.time_s = time_s
        if time_s - self._commanded_s > wire.BAUD_TIMEOUT_MS / 1000:
            self.baud = wire.DEFAULT_BAUD
        if self.session is None:
            return b""
        room_bytes = self.session.period_s * self.baud / BITS_PER_BYTE
        carried_share = 1 if self._settings.usb else min(1, room_bytes / frame_bytes(wire.Sample))
        return self.session.run_until(time_s - self.started_s, carried_share)

    def receive(self, data: bytes) -> bytes:
        """The replies to the commands that `data` completes."""
        replies = []
        for command in self._decoder.feed(data):
            if isinstance(command, wire.Identify):
                replies.append(encode(self._identity(command.tag)))
            else:
                replies.append(encode(self._status(command.tag, self._obey(command))))
            self._commanded_s = self.time_s
            if self.session:
                self.session.motor.feed_watchdog(self.time_s - self.started_s)
        return b"".join(replies)

    def _obey(self, command: wire.Command | Unusable) -> Outcome:
        match command:
            case Unusable():
                return command.outcome
            case wire.SetBaud() if not self._settings.usb:
                if command.baud not in BAUD_RATES:
                    return Outcome.BAD_ARGUMENT
                self.baud = command.baud
            case wire.Start():
                return self._start(command)
            case wire.Stop():
                self.session = None
            case wire.Move():
                return self._move(command)
            case wire.Halt() if self.session:
                motor = self.session.motor
                off = command.release or motor.state == DriveState.OFF
                motor.halt(DriveState.OFF if off else DriveState.HOLDING)
        return Outcome.OK

    def _start(self, start: wire.Start) -> Outcome:
        if self.session and self.session.start.session == start.session:
            return Outcome.OK
        sensors = {start.input_sensor, start.output_sensor}
        if (
            not (start.session and start.period_us and start.min_steps <= 0 <= start.max_steps)
            or not sensors <= set(SensorType)
            or start.channels & ~ALL_CHANNELS
            or (SensorType.STEPS in sensors and not start.channels & Channel.DRIVE)
        ):
            return Outcome.BAD_ARGUMENT
        if start.period_us * MAX_SAMPLE_RATE_HZ < 1_000_000:
            return Outcome.TOO_FAST
        wrap_s = self._settings.clock_wrap_at_s
        origin_us = round(1e6 * (self.time_s if wrap_s is None else -wrap_s))
        self.session = Session(start, self._world, self._settings, origin_us)
        self.started_s = self.time_s
        return Outcome.OK

    def _move(self, move: wire.Move) -> Outcome:
        session = self.session
        if not (session and session.has_drive and session.start.session == move.session):
            return Outcome.NO_DRIVE
        motor = session.motor
        if move.number <= motor.move_number:
            return Outcome.OK
        if not (move.speed and 0 < move.acceleration <= wire.MAX_ACCELERATION):
            return Outcome.BAD_ARGUMENT
        if move.speed > MAX_STEP_RATE_HZ:
            return Outcome.TOO_FAST
        if not motor.min_steps <= move.target_steps <= motor.max_steps:
            return Outcome.BEYOND_LIMIT
        motor.move(move)
        return Outcome.OK

    def _identity(self, tag: int) -> wire.Identity:
        return wire.Identity(
            tag,
            self._settings.protocol_version,
            wire.BoardType.SIMULATOR,
            firmware_hash=0,
            sensors=sum(1 << sensor for sensor in SensorType),
            channels=ALL_CHANNELS,
            max_sample_rate_hz=MAX_SAMPLE_RATE_HZ,
            max_absolute_rate_hz=MAX_SAMPLE_RATE_HZ,
            max_edge_rate_hz=self._settings.max_edge_rate_hz,
            max_step_rate_hz=MAX_STEP_RATE_HZ,
            baud=0 if self._settings.usb else self.baud,
        )

    def _status(self, tag: int, outcome: Outcome) -> wire.Status:
        session = self.session
        if session is None:
            return wire.Status(tag, outcome, session=0)
        return wire.Status(
            tag,
            outcome,
            session.start.session,
            session.dropped_samples,
            session.input.errors,
            session.output.errors,
            session.input.magnet,
            session.output.magnet,
            session.motor.state,
            session.motor.move_number,
        )
