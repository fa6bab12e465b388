"""A board on a serial port: with gearbench's firmware, or with a sketch that prints lines."""

from gearbench.errors import BenchError
from gearbench.fixture.model import Fixture
from gearbench.link.board import Board
from gearbench.link.interface import Link, Samples
from gearbench.protocol import messages
from gearbench.station.record import Record
from gearbench.station.signals.channels import require_calibration
from gearbench.station.sources.interface import LiveSource, SourceInfo, SourceOptions
from gearbench.station.sources.registry import FIRMWARE, SKETCH
from gearbench.station.sources.wiring import connect, locate, setup_for


class _BoardSource(LiveSource):
    has_raw_sensors = True
    has_watchdog = True
    protocol: str
    _link: Link

    def __init__(self, fixture: Fixture, options: SourceOptions) -> None:
        super().__init__(fixture, options)
        require_calibration(fixture)
        self._setup = setup_for(fixture, options.duration_s, self.protocol, options.rate_hz)
        self._is_open = False

    @property
    def info(self) -> SourceInfo:
        link = self._link
        return SourceInfo(
            link.port.name,
            link.board_name,
            link.firmware,
            link.sample_rate_hz,
            link.counters,
            link.magnets,
        )

    def open(self) -> None:
        address = locate(self.options.port, self.fixture, self.protocol)
        self._link = connect(address, self.protocol, self.options.baud, self.options.stop)
        self._is_open = True

    def start(self, record: Record) -> None:
        self._link.start(self._setup)

    def read(self) -> Samples:
        return self._link.read()

    def close(self) -> None:
        if self._is_open:
            self._link.close()


class SketchSource(_BoardSource):
    protocol = SKETCH


class FirmwareSource(_BoardSource):
    protocol = FIRMWARE
    _link: Board

    def open(self) -> None:
        super().open()
        self.mover = _Stepper(self._link) if self.fixture.drive else None

    def read(self) -> Samples:
        if self._link.status.drive == messages.DriveState.TIMED_OUT:
            raise BenchError(
                "link_lost",
                "The board stopped the motor, because it heard nothing from this computer for "
                f"{messages.WATCHDOG_MS} ms. Check the cable, close programs that keep the "
                "computer busy, and run again.",
            )
        return super().read()

    def can_wait(self) -> bool:
        port = self._link.port.name
        if "://" not in port:
            return False
        from gearbench.sim import url  # slow to import

        return url.is_simulated(port) and url.parse_settings(port).speed is None


class _Stepper:
    closed_loop = False

    def __init__(self, board: Board) -> None:
        self.max_step_rate_hz = board.identity.max_step_rate_hz
        self.move = board.move
