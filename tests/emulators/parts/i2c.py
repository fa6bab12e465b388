"""The AS5600 and the MT6701, at the pins, on modules with pull-ups.

Registers and the address pointer follow the AS5600 data sheet (v1-06, pages 13 to 21). Both chips
take Fast-mode Plus, whose times are checked. Rise times are not modelled.
"""

from collections.abc import Generator

from tests.emulators.mcu import Mcu
from tests.emulators.parts.part import LONG_AGO, AbsoluteSensor

CLOCK_LOW_NS, CLOCK_HIGH_NS, CLOCK_PERIOD_NS = 500, 260, 1000
DATA_SETUP_NS, CONDITION_NS = 50, 260
DATA_HOLD_NS = 300  # as pico-sdk keeps it, to bridge the fall of the clock

# Yields the level that the chip leaves on SDA for one clock, and is sent the level of the line.
Transfer = Generator[bool, bool, None]


class I2cSensor(AbsoluteSensor):
    address: int

    def __init__(self, mcu: Mcu, scl: int, sda: int) -> None:
        super().__init__(mcu, scl, sda)
        self._scl_pin, self._sda_pin = scl, sda
        self._scl = self._sda = self._released = True
        self._driving: bool | None = True
        self._rose_ns = self._fell_ns = self._sda_changed_ns = LONG_AGO
        self._transfer: Transfer | None = None
        self._bit: bool | None = None  # sampled at the last rising clock
        self.pointer = 0
        mcu.drive(scl, True)
        mcu.drive(sda, True)

    def point_at(self, register: int) -> None:
        self.pointer = register

    def read_registers(self) -> Generator[int, None, None]:
        raise NotImplementedError

    def write_register(self, value: int) -> None:
        raise NotImplementedError

    def update(self) -> None:
        scl = not self.is_pulled_low(self._scl_pin)
        if self._scl and not scl:
            self._clock_falls()
        self._settle_data(clock_stays_high=self._scl and scl)
        if scl and not self._scl:
            self._clock_rises()
        self._scl = scl

    def _clock_rises(self) -> None:
        if self._transfer:
            self.require_ns("SCL low", self._fell_ns, CLOCK_LOW_NS)
            self.require_ns("the SCL period", self._rose_ns, CLOCK_PERIOD_NS)
            self.require_ns("SDA set-up", self._sda_changed_ns, DATA_SETUP_NS)
        self._rose_ns, self._bit = self.mcu.time_ns, self._sda

    def _clock_falls(self) -> None:
        self._fell_ns = self.mcu.time_ns
        if not self._transfer:
            return
        self.require_ns("SCL high", max(self._rose_ns, self._sda_changed_ns), CLOCK_HIGH_NS)
        try:
            self._released = self._transfer.send(self._bit)  # None after a start
        except StopIteration:
            self._transfer, self._released = None, True

    def _settle_data(self, clock_stays_high: bool) -> None:
        driving: bool | None = self._released
        if self.fault in ("unplugged", "stuck_bus"):
            self._transfer, self._released = None, True
            driving = None if self.fault == "unplugged" else False
        is_own_doing = driving != self._driving  # or that of a fault, but not the firmware's
        if is_own_doing:
            self._driving = driving
            self.mcu.drive(self._sda_pin, driving)
        if driving is False and self.is_high(self._sda_pin):
            self.misuse = "SDA was driven high while the chip held it low"

        sda = driving is not False and not self.is_pulled_low(self._sda_pin)
        if sda == self._sda:
            return
        if self._transfer and not is_own_doing:
            self.require_ns("SDA hold", self._fell_ns, DATA_HOLD_NS)
        if clock_stays_high and not is_own_doing:  # a start or a stop
            self.require_ns("the set-up of a start or stop", self._rose_ns, CONDITION_NS)
            self._transfer, self._bit = None if sda else self._serve(), None
        self._sda, self._sda_changed_ns = sda, self.mcu.time_ns

    def _serve(self) -> Transfer:
        header = yield from self._receive()
        if header >> 1 != self.address:
            return
        yield False
        if header & 1:
            for byte in self.read_registers():
                for bit in range(7, -1, -1):
                    yield bool(byte >> bit & 1)
                if (yield True):  # not acknowledged
                    return
        self.point_at((yield from self._receive()))
        while True:
            yield False
            self.write_register((yield from self._receive()))

    @staticmethod
    def _receive() -> Generator[bool, bool, int]:
        byte = 0
        for _ in range(8):
            byte = byte << 1 | (yield True)
        return byte


class As5600(I2cSensor):
    address = 0x36
    counts_per_rev = 4096

    CONF, STATUS, RAW_ANGLE, ANGLE, MAGNITUDE, BURN = 0x07, 0x0B, 0x0C, 0x0E, 0x1B, 0xFF
    FOUND, WEAK, STRONG = 0x20, 0x10, 0x08
    LAG_NS = (2_200_000, 1_100_000, 550_000, 286_000)  # by the slow filter's setting
    WRAP_HYSTERESIS = 10
    FACTORY_BITS, FACTORY_SETTING = 0xC0, 0x80  # blank fields of CONF "may contain" one

    def __init__(self, mcu: Mcu, scl: int, sda: int) -> None:
        super().__init__(mcu, scl, sda)
        self._power_up()
        self._repeated: int | None = None

    def _power_up(self) -> None:
        self._settings = bytearray(9)
        self._settings[self.CONF] = self.FACTORY_SETTING

    def update(self) -> None:
        if self.fault == "unplugged":
            self._power_up()  # the settings go with the power
        super().update()

    def point_at(self, register: int) -> None:
        """Aimed at the high byte of an output, the pointer stays with that output."""
        self.pointer = register
        is_output = register in (self.RAW_ANGLE, self.ANGLE, self.MAGNITUDE)
        self._repeated = register if is_output else None

    def read_registers(self) -> Generator[int, None, None]:
        raw = self.angle(self.LAG_NS[self._settings[self.CONF] & 3])
        angle = 0 if raw > self.counts_per_rev - self.WRAP_HYSTERESIS else raw
        status = {
            "no_magnet": self.WEAK,
            "weak_magnet": self.FOUND | self.WEAK,
            "strong_magnet": self.FOUND | self.STRONG,
        }.get(self.fault, self.FOUND)
        registers = bytearray(256)
        registers[:9] = self._settings
        # The data sheet leaves the other bits of STATUS undefined, so some are set here.
        registers[self.STATUS : self.ANGLE + 2] = (
            status | 0x43,
            *divmod(raw, 256),
            *divmod(angle, 256),
        )
        while True:
            register = self.pointer
            self.pointer = (
                self._repeated if register - 1 == self._repeated else (register + 1) % 256
            )
            yield registers[register]

    def write_register(self, value: int) -> None:
        if self.pointer == self.BURN:
            self.misuse = f"0x{value:02X} was written to register 0xFF, which burns the chip"
        elif self.pointer == self.CONF and value & self.FACTORY_BITS != self.FACTORY_SETTING:
            self.misuse = "a factory setting in CONF was overwritten"
        elif self.pointer < len(self._settings):
            self._settings[self.pointer] = value
        self.pointer = (self.pointer + 1) % 256


class Mt6701(I2cSensor):
    """Over I2C it does not tell the state of its magnet.

    No source says whether it latches both bytes of the angle, so the model can do either.
    """

    address = 0x06
    counts_per_rev = 16384
    latches = True

    def read_registers(self) -> Generator[int, None, None]:
        angle = self.angle()
        while True:
            angle = angle if self.latches else self.angle()
            registers = {0x03: angle >> 6, 0x04: angle << 2 & 0xFF | 0x03}  # two bits are undefined
            self.pointer = (self.pointer + 1) % 256
            yield registers.get(self.pointer - 1, 0)

    def write_register(self, value: int) -> None:
        self.misuse = f"register 0x{self.pointer:02X} was written, and reading needs no setting"
