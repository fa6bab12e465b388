"""The true values and the faults of a simulated bench. The field names are the keys of its URL."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_type_hints

from gearbench.arrays import Bools, Floats
from gearbench.errors import InputError
from gearbench.fixture import values
from gearbench.fixture.model import Side
from gearbench.fixture.values import choice, number
from gearbench.protocol.messages import PROTOCOL_VERSION

LEAST_RATIO, GREATEST_RATIO = 0.001, 1_000_000


def _whole(low: int, high: int) -> values.Reader[int]:
    """A script may write 12.000 for 12, which in a fixture could mean twelve thousand."""
    return lambda text: values.whole(low, high)(re.sub(r"\.0+$", "", str(text)))


def _ratio(text: object) -> float:
    ratio = number(-GREATEST_RATIO, GREATEST_RATIO)(text)
    if abs(ratio) < LEAST_RATIO:
        raise values.refusal(f"Its size has to be from {LEAST_RATIO} to {GREATEST_RATIO:,}.")
    return ratio


# Each field's annotation carries the reader of its text in a URL.
_SIZE = number(0, 1e6)
_SIGNED = number(-1e6, 1e6)
_POSITIVE = number(1e-6, 1e6)
_SHARE = number(0, 1)
_LAG_MS = number(0, 100)
_SIDE = choice(["input", "output"])


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The defaults give a sound unit. None is "as the fixture suggests", or "never" for a time.

    Angles are at the output unless they belong to a sensor or the motor.
    """

    seed: Annotated[int, _whole(0, 10**100)] = 0

    # The train
    stages: Annotated[str | None, str] = None  # the gears really fitted: "12:36,20:41"
    ratio: Annotated[float | None, _ratio] = None  # the true ratio, whatever the teeth
    backlash_arcmin: Annotated[float | None, _SIZE] = None
    play_variation: Annotated[float | None, _SHARE] = None  # as a share of each stage's play
    gear_error_arcmin: Annotated[float | None, _SIZE] = None  # runout, in its shaft's own angle
    mesh_error_arcmin: Annotated[float | None, _SIZE] = None  # at the driven gear
    drag_rad_s2: Annotated[float, _POSITIVE] = 60  # the output's friction over its inertia
    unbalance: Annotated[float, number(0, 1000)] = 0  # its weight's peak torque over its friction
    lowest_at_deg: Annotated[float, _SIGNED] = 40  # the angle at which that weight hangs lowest

    # The sensors
    input_error_arcmin: Annotated[float | None, _SIZE] = None  # peak
    output_error_arcmin: Annotated[float | None, _SIZE] = None  # else 20 to 60 % of its accuracy
    input_lag_ms: Annotated[float | None, _LAG_MS] = None  # else 0, or 0.3 for a magnetic sensor
    output_lag_ms: Annotated[float | None, _LAG_MS] = None
    rotor_lag_deg: Annotated[float, _SIZE] = 0.15  # behind its commanded steps

    # Under load
    torque_nm: Annotated[float | None, _POSITIVE] = None  # the lever's peak, or the brake
    stiffness_nm_per_arcmin: Annotated[float | None, _POSITIVE] = None
    efficiency: Annotated[float | None, number(1e-15, 1)] = None
    cell_lag_ms: Annotated[float, _LAG_MS] = 25
    temperature_rise_c: Annotated[float | None, number(0, 200)] = None  # in the end
    time_constant_s: Annotated[float, _POSITIVE] = 20  # of the housing's warming

    # Faults of the unit
    chipped_gear: Annotated[str | None, str] = None  # as "2.driven" or "1.sun"
    chip_arcmin: Annotated[float, _SIZE] = 20  # how far that tooth gives way
    runout_shaft: Annotated[int | None, _whole(0, 1000)] = None  # 0 is the input
    runout_arcmin: Annotated[float, _SIZE] = 30  # of that shaft
    jump_at_s: Annotated[float | None, _SIZE] = None  # the last gear jumps
    jump_deg: Annotated[float | None, _SIGNED] = None  # else one tooth of the last gear
    creep_percent: Annotated[float, _SIGNED] = 0  # of the travel: the output's coupling slides
    preloaded: Annotated[bool, values.flag] = False  # a load holds one flank in contact
    frozen: Annotated[Side | None, _SIDE] = None  # a sensor that does not turn with its shaft

    # Faults of the sensors and the record
    reversed: Annotated[Side | None, _SIDE] = None  # counts against what the fixture says
    counts_down: Annotated[Side | None, _SIDE] = None  # clockwise, whatever its `invert`
    lose_at_s: Annotated[float | None, _SIZE] = None  # the input loses counts, with no sign
    lost_counts: Annotated[int, _whole(-(10**6), 10**6)] = 400  # of the input
    rezero_at_s: Annotated[float | None, _SIZE] = None  # counts are set to zero
    rezeroed: Annotated[Side | Literal["both"], choice(["input", "output", "both"])] = "both"
    hole_at_s: Annotated[float | None, _SIZE] = None  # the board drops its samples
    hole_s: Annotated[float, _SIZE] = 1

    def outside_hole(self, time_s: Floats) -> Bools:
        start_s = math.inf if self.hole_at_s is None else self.hole_at_s
        return (time_s < start_s) | (time_s >= start_s + self.hole_s)


@dataclass(frozen=True, kw_only=True)
class DeviceSettings(Settings):
    """What only a device on a link can have. Times count from the start of the stream."""

    speed: Annotated[float | None, _POSITIVE] = (
        None  # 1 is real time; None keeps pace with the host
    )
    hand: Annotated[bool, values.flag] = True  # else only the port's `turn` and `hang` act

    # The board
    usb: Annotated[bool, values.flag] = False  # native USB, which has no baud rate
    streaming: Annotated[bool, values.flag] = False  # already, when the port is opened
    boot_s: Annotated[float, _SIZE] = 0  # deaf for this long after the port is opened
    protocol_version: Annotated[int, _whole(0, 255)] = PROTOCOL_VERSION
    max_edge_rate_hz: Annotated[int, _whole(1, 10**9)] = 2_000_000  # then flagged as too fast
    clock_wrap_at_s: Annotated[float | None, number(0, 4000)] = None  # the µs clock
    reset_at_s: Annotated[float | None, _SIZE] = None  # the board restarts

    # The link
    junk_bytes: Annotated[int, _whole(0, 10**6)] = 0  # come first, as from a bootloader
    byte_errors: Annotated[float, _SHARE] = 0  # flipped, dropped or inserted, both ways
    unplug_at_s: Annotated[float | None, _SIZE] = None
    silent_at_s: Annotated[float | None, _SIZE] = None  # at 0 it never says a word

    # The motor
    jam_at_s: Annotated[float | None, _SIZE] = None  # the train stops, whatever drives it
    miss_at_s: Annotated[float | None, _SIZE] = None  # the motor loses steps
    missed_steps: Annotated[float, _SIGNED] = 64

    # The sensors
    glitch_at_s: Annotated[float | None, _SIZE] = None  # an illegal quadrature transition
    floating_dir: Annotated[Side | None, _SIDE] = None  # flips between n and a turn less n
    magnet: Annotated[str | None, choice(["missing", "weak", "strong"])] = None
    read_errors: Annotated[float, _SHARE] = 0  # of an absolute sensor's readings
    load_cell: Annotated[str | None, choice(["saturated", "unplugged", "spiking"])] = None
    thermistor: Annotated[str | None, choice(["unplugged", "shorted"])] = None


KEYS: dict[str, values.Reader[Any]] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(DeviceSettings, include_extras=True).items()
}


def refusal(reason: str) -> InputError:
    return InputError("bad_option", f"sim://: {reason}")
