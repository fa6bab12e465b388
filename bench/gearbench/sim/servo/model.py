"""A servo's control table, its position loop, and a hand on its horn."""

import math
import random

from gearbench.protocol.servos import COUNTS_PER_REV, DYNAMIXEL, FEETECH, Register, ServoFamily
from gearbench.sim.settings import DeviceSettings

_MODELS = {FEETECH.name: 777, DYNAMIXEL.name: 1060}  # an STS3215 and an XL430
_COUNTS_PER_ARCMIN = COUNTS_PER_REV / 360 / 60
# A published test of an STS3215 found 78′ while pulled, and about half of it once released.
_PUSHED_ARCMIN = 78.0
_RELEASED_SHARE = 0.5
_PUSH_SCATTER = 0.04
_COUNTS_PER_S = 3000.0
_REACTION_S = 1.0
_PUSH_S, _LET_GO_S = 2.0, 1.5
_HAND_LAG_S = 0.04


class SimulatedServo:
    """`backlash_arcmin` is the play while pushed. The hand rocks whenever the goal stands still."""

    def __init__(self, family: ServoFamily, settings: DeviceSettings) -> None:
        self.family = family
        self.table = bytearray(256)
        self._settings = settings
        play_arcmin = settings.backlash_arcmin
        play_arcmin = _PUSHED_ARCMIN if play_arcmin is None else play_arcmin
        self._pushed_counts = play_arcmin * _COUNTS_PER_ARCMIN / 2
        self._time_s = self._still_since_s = 0.0
        self._lean_counts = 0.0  # of the horn, within its play
        self.motor_counts = COUNTS_PER_REV / 2
        self[family.model_number] = _MODELS[family.name]
        self[family.operating_mode] = family.single_turn_mode
        self[family.max_position] = COUNTS_PER_REV - 1

    def __getitem__(self, register: Register) -> int:
        return register.decode(bytes(self.table[register.address :][: register.size]))

    def __setitem__(self, register: Register, value: int) -> None:
        self.table[register.address : register.address + register.size] = register.encode(value)

    def run_until(self, time_s: float) -> None:
        step_s, self._time_s = time_s - self._time_s, time_s
        family, jam_at_s = self.family, self._settings.jam_at_s
        error = self[family.goal_position] - self.motor_counts
        if not self[family.torque_enable]:
            self._still_since_s = time_s
        elif error:
            self._still_since_s = time_s
            if jam_at_s is None or time_s < jam_at_s:
                self.motor_counts += math.copysign(min(abs(error), _COUNTS_PER_S * step_s), error)
        wanted = self._wanted_lean_counts(time_s - self._still_since_s - _REACTION_S)
        self._lean_counts += (wanted - self._lean_counts) * -math.expm1(-step_s / _HAND_LAG_S)
        self[family.present_position] = round(self.motor_counts + self._lean_counts)

    def _wanted_lean_counts(self, rocked_s: float) -> float:
        if rocked_s < 0 or not self._settings.hand:
            return 0.0
        pushes, since_s = divmod(rocked_s, _PUSH_S + _LET_GO_S)
        chance = random.Random(f"{self._settings.seed} {self.motor_counts} {pushes}")
        share = chance.gauss(1, _PUSH_SCATTER) if since_s < _PUSH_S else _RELEASED_SHARE
        return (-1 if pushes % 2 else 1) * share * self._pushed_counts
