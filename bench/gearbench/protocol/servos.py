"""What gearbench uses of each bus servo's control table.

The addresses and baud rates are those of Feetech's FTServo_Python (`sms_sts.py`) and STS memory
table, and of ROBOTIS's e-Manual and the model files in its dynamixel_hardware_interface. Only
`torque_enable` and `goal_position` are ever written, and both are in RAM.
"""

from collections.abc import Mapping
from dataclasses import dataclass

COUNTS_PER_REV = 4096  # of every model listed as supported


@dataclass(frozen=True)
class Register:
    """Little-endian, and in two's complement unless it is in sign and magnitude."""

    address: int
    size: int
    sign_and_magnitude: bool = False

    def decode(self, data: bytes) -> int:
        value, sign_bit = int.from_bytes(data, "little"), 1 << (8 * self.size - 1)
        if self.sign_and_magnitude:
            return sign_bit - value if value & sign_bit else value
        return int.from_bytes(data, "little", signed=self.size == 4)

    def encode(self, value: int) -> bytes:
        if value < 0 and self.sign_and_magnitude:
            value = 1 << (8 * self.size - 1) | -value
        return value.to_bytes(self.size, "little", signed=value < 0)


@dataclass(frozen=True)
class ServoFamily:
    """Servos that share a bus protocol and a control table."""

    name: str
    series: str  # those that are supported, in words
    bauds: tuple[int, ...]  # the factory's first
    highest_id: int
    models: Mapping[int, str]
    unsupported_models: Mapping[int, str]  # only so that they can be refused by name
    single_turn_mode: int  # the position limits apply in this one
    multi_turn_modes: tuple[int, ...]
    model_number: Register
    operating_mode: Register
    min_position: Register
    max_position: Register
    torque_enable: Register
    goal_position: Register
    present_position: Register
    homing_offset: Register | None = None  # where the turn that positions lie in moves with it
    count_size: Register | None = None  # how many of the encoder's counts make one of a position

    def model_name(self, number: int) -> str:
        return self.models.get(number) or self.unsupported_models.get(number) or f"model {number}"


FEETECH = ServoFamily(
    name="Feetech",
    series="the STS series",
    bauds=(1_000_000, 500_000, 250_000, 128_000, 115_200, 76_800, 57_600, 38_400),
    highest_id=253,
    models={
        265: "STS3015",
        521: "STS3032",
        777: "STS3215",
        1033: "STS3040",
        1289: "STS3020",
        1545: "STS3046",
        1801: "STS3045",
        2057: "STS3235",
        2313: "STS3095",
        2569: "STS3095",
        2825: "STS3250",
        3081: "STS3036",
        3337: "STS3120",
    },
    unsupported_models={1029: "SCS0009", 1284: "SCS0009", 3845: "SCS15", 11272: "SM8512BL"},
    single_turn_mode=0,
    multi_turn_modes=(),
    model_number=Register(3, 2),
    operating_mode=Register(33, 1),
    min_position=Register(9, 2),
    max_position=Register(11, 2),
    torque_enable=Register(40, 1),
    goal_position=Register(42, 2, sign_and_magnitude=True),
    present_position=Register(56, 2, sign_and_magnitude=True),
    count_size=Register(30, 1),
)

DYNAMIXEL = ServoFamily(
    name="Dynamixel",
    series="the X series, and the MX series with firmware 2.0",
    bauds=(57_600, 1_000_000, 115_200, 2_000_000, 3_000_000, 4_000_000, 4_500_000, 9600),
    highest_id=252,
    models={
        30: "MX-28",
        311: "MX-64",
        321: "MX-106",
        1000: "XH430-W350",
        1001: "XD430-T350",
        1010: "XH430-W210",
        1011: "XD430-T210",
        1020: "XM430-W350",
        1030: "XM430-W210",
        1040: "XH430-V350",
        1050: "XH430-V210",
        1060: "XL430-W250",
        1070: "XC430-W150",
        1080: "XC430-W240",
        1090: "2XL430-W250",
        1100: "XH540-W270",
        1101: "XD540-T270",
        1110: "XH540-W150",
        1111: "XD540-T150",
        1120: "XM540-W270",
        1130: "XM540-W150",
        1140: "XH540-V270",
        1150: "XH540-V150",
        1160: "2XC430-W250",
        1170: "XW540-T260",
        1180: "XW540-T140",
        1190: "XL330-M077",
        1200: "XL330-M288",
        1210: "XC330-T181",
        1220: "XC330-T288",
        1230: "XC330-M181",
        1240: "XC330-M288",
        1270: "XW430-T333",
        1280: "XW430-T200",
        1310: "XW540-H260",
        1700: "XC335-T332",
    },
    unsupported_models={350: "XL-320"},
    single_turn_mode=3,
    multi_turn_modes=(4, 5),
    model_number=Register(0, 2),
    operating_mode=Register(11, 1),
    min_position=Register(52, 4),
    max_position=Register(48, 4),
    torque_enable=Register(64, 1),
    goal_position=Register(116, 4),
    present_position=Register(132, 4),
    homing_offset=Register(20, 4),
)

FAMILIES = {"feetech": FEETECH, "dynamixel": DYNAMIXEL}  # by `bus` in the fixture
