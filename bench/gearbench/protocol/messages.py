"""Every message on the wire. The firmware's protocol.h is generated from this module.

The host sends commands and the board answers each with one reply that repeats its `tag`.
Any command may be lost or arrive twice, so each one says what should be, not what should change.
Between Start and Stop the board also sends Samples and Readings unasked.

Identify and Identity are the same in every version, so that a mismatch can always be named.
"""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Annotated, ClassVar

PROTOCOL_VERSION = 1
DEFAULT_BAUD = 115_200  # after a reset; every USB bridge has it
STREAM_BAUD = 500_000  # to which the host steps up; exact from a 16 MHz clock
WATCHDOG_MS = 800  # without a valid command for this long, the motor halts
BAUD_TIMEOUT_MS = 3000  # and after this long, the board returns to DEFAULT_BAUD
MAX_ACCELERATION = 1_000_000  # steps/s²
THERMISTOR_FULL_SCALE = 65_536

# Each field's type carries its `struct` code. All are little-endian, with no padding.
U8 = Annotated[int, "B"]
U16 = Annotated[int, "H"]
U32 = Annotated[int, "I"]
I32 = Annotated[int, "i"]


class BoardType(IntEnum):
    SIMULATOR = 0
    ATMEGA328P = 1  # Uno and Nano
    RP2040 = 2


class SensorType(IntEnum):
    """What reads a shaft. The names are those of the fixture."""

    LOCKED = 0  # always 0
    QUADRATURE = 1
    AS5600 = 2
    MT6701 = 3
    AS5047P = 4
    AS5048A = 5
    STEPS = 6  # a copy of Sample.steps


class Channel(IntFlag):
    """What a bench may have besides its two angle sensors."""

    INPUT_TORQUE = 1
    OUTPUT_TORQUE = 2
    HOUSING_TEMP = 4
    AMBIENT_TEMP = 8
    DRIVE = 16


class SampleFlag(IntFlag):
    """The same bits as in a log's `flags` column."""

    INPUT_COUNT_ERROR = 1  # an illegal transition since the sample before
    OUTPUT_COUNT_ERROR = 2
    INPUT_TOO_FAST = 4  # beyond Identity.max_edge_rate_hz, in this or a recent sample
    OUTPUT_TOO_FAST = 8
    INPUT_READ_ERROR = 16  # the counts mean nothing
    OUTPUT_READ_ERROR = 32
    INPUT_MAGNET = 64  # Status says what is wrong with it
    OUTPUT_MAGNET = 128


class Magnet(IntEnum):
    OK = 0  # or the sensor cannot tell
    MISSING = 1
    WEAK = 2
    STRONG = 3


class Fault(IntEnum):
    """Why a Reading's value must not be used."""

    NONE = 0
    SATURATED = 1  # a load cell at full scale; a thermistor open or shorted
    NO_ANSWER = 2  # an HX711 that is unplugged, or did not follow the clock


class DriveState(IntEnum):
    OFF = 0  # no current in the motor
    HOLDING = 1  # at its target, or where Halt left it
    MOVING = 2
    TIMED_OUT = 3  # halted by the watchdog, and holding


class Outcome(IntEnum):
    """What became of a command. Unless it is OK, nothing changed."""

    OK = 0
    UNKNOWN_COMMAND = 1
    BAD_ARGUMENT = 2
    TOO_FAST = 3  # a sample or step rate beyond what Identity states
    NO_DRIVE = 4  # no session of that number with Channel.DRIVE is running
    BEYOND_LIMIT = 5


@dataclass(slots=True)
class Identify:
    """Asks for Identity."""

    CODE: ClassVar[int] = 0x01
    tag: U8


@dataclass(slots=True)
class Ping:
    """Asks for Status. Like any command, it feeds the watchdog."""

    CODE: ClassVar[int] = 0x02
    tag: U8


@dataclass(slots=True)
class SetBaud:
    """Changes the baud rate, once the reply has left at the old one."""

    CODE: ClassVar[int] = 0x03
    tag: U8
    baud: U32


@dataclass(slots=True)
class Start:
    """Begins a session with all counts at 0. Does nothing if that session is running."""

    CODE: ClassVar[int] = 0x04
    tag: U8
    session: U32  # any number but 0 that the board has not just been using
    period_us: U16
    input_sensor: U8  # Sensor
    output_sensor: U8
    channels: U8 = 0  # Channel
    min_steps: I32 = 0  # the drive's travel limits, which must include 0
    max_steps: I32 = 0


@dataclass(slots=True)
class Stop:
    """Ends the session: no more samples, and the motor is off."""

    CODE: ClassVar[int] = 0x05
    tag: U8


@dataclass(slots=True)
class Move:
    """Sends the motor to a position. Does nothing unless `number` exceeds Status.move_number."""

    CODE: ClassVar[int] = 0x06
    tag: U8
    session: U32
    number: U32  # from 1
    target_steps: I32
    speed: U16  # steps/s
    acceleration: U32  # steps/s²


@dataclass(slots=True)
class Halt:
    """Stops the motor at once, with no ramp. Sampling goes on."""

    CODE: ClassVar[int] = 0x07
    tag: U8
    release: U8 = 0  # 1 also switches the motor's current off


@dataclass(slots=True)
class Identity:
    """The reply to Identify."""

    CODE: ClassVar[int] = 0x81
    tag: U8
    protocol_version: U8
    board: U8  # Board
    firmware_hash: U32  # of the sources
    sensors: U16  # bit n is set if Sensor n is supported
    channels: U8  # Channel
    max_sample_rate_hz: U16
    max_absolute_rate_hz: U16  # the same, with an absolute sensor on either shaft
    max_edge_rate_hz: U32  # of each quadrature encoder
    max_step_rate_hz: U16
    baud: U32  # of the link in use; 0 on native USB, which has none


@dataclass(slots=True)
class Status:
    """The reply to every other command. Counters run from Start."""

    CODE: ClassVar[int] = 0x82
    tag: U8
    outcome: U8  # Outcome
    session: U32  # 0 if there is none, as after a reset
    dropped_samples: U32 = 0  # numbered, but not sent: the link or the processor was too busy
    input_errors: U32 = 0  # illegal transitions, or failed reads of an absolute sensor
    output_errors: U32 = 0
    input_magnet: U8 = 0  # Magnet
    output_magnet: U8 = 0
    drive: U8 = 0  # Drive
    move_number: U32 = 0  # of the last Move that was obeyed


@dataclass(slots=True)
class Sample:
    """Both shafts at one instant."""

    CODE: ClassVar[int] = 0x83
    sequence: U32  # periods since Start
    time_us: U32  # the board's clock, which wraps
    input_counts: I32  # wraps: at 32 bits, or once a turn for an absolute sensor
    output_counts: I32
    steps: I32 = 0  # step pulses sent, signed
    input_errors: U8 = 0  # the low byte of Status's counter: a lost frame hides no error
    output_errors: U8 = 0
    flags: U8 = 0  # SampleFlag


@dataclass(slots=True)
class Reading:
    """A fresh value of a load cell or thermistor."""

    CODE: ClassVar[int] = 0x84
    time_us: U32
    channel: U8  # one Channel
    fault: U8  # Fault
    value: I32  # HX711 counts, or the thermistor's share of its divider's voltage


Command = Identify | Ping | SetBaud | Start | Stop | Move | Halt
Message = Command | Identity | Status | Sample | Reading
