"""One servo on a bus: held where it stands, and left as it was found."""

import math

from gearbench.errors import BenchError, InputError
from gearbench.link.timeouts import timeout_s
from gearbench.protocol.servos import COUNTS_PER_REV, Register, ServoFamily
from gearbench.station.sources.servo.bus import ServoBus

_ASKS = 3
_HOLDING_COUNTS = 57  # 5°: a servo that is further from its goal is not holding it
_MOST_HOMING_OFFSET = 1024  # a Dynamixel ignores a larger one in its single-turn mode
_ANY_POSITION = range(-1_000_000, 1_000_000)


def ask_model(bus: ServoBus, family: ServoFamily, servo_id: int) -> int | None:
    numbers = (bus.read(servo_id, family.model_number) for _ in range(_ASKS))
    return next((number for number in numbers if number is not None), None)


def _within_half_turn(counts: int) -> int:
    return round(math.remainder(counts, COUNTS_PER_REV))


class ServoUnit:
    """Making one reads its settings, and refuses a servo that cannot be held without moving."""

    def __init__(self, bus: ServoBus, family: ServoFamily, servo_id: int, model: int) -> None:
        self.model = family.model_name(model)
        self._bus = bus
        self._family = family
        self._id = servo_id
        self._title = f"Servo {servo_id} ({family.name} {self.model})"
        self._timeout_s = timeout_s()
        self._heard_at_s = bus.monotonic()
        self._must_restore = False
        if model not in family.models:
            raise InputError(
                "unknown_servo",
                f"{self._title} is not a model whose control table gearbench knows, so it was left "
                f"alone. It knows {family.series}. Log this one with its own tool, and give the "
                "log to `gearbench analyze`.",
            )
        self._is_single_turn = self._check_mode()
        self._check_count_size()
        self.reach = self._read_reach()  # the goals that it accepts
        # Writing 128 here makes a Feetech store a new zero in its EEPROM, so it is never restored.
        self._found_torque = self._setting(family.torque_enable) % 128
        self._was_on = self._found_torque == 1
        self.goal = self._goal_to_hold()

    def hold(self) -> None:
        self.goal = self._goal_to_hold()
        if self.goal not in self.reach:
            raise BenchError(
                "servo_fault",
                f"{self._title} stands at {self.goal}, outside its own limits of {self.reach[0]} "
                f"to {self.reach[-1]}, so holding would move it. Turn the horn into that range.",
            )
        self._must_restore = not self._was_on  # a new goal alone can switch the torque on
        self._set(self._family.goal_position, self.goal)
        self._set(self._family.torque_enable, 1)

    def send_to(self, goal: int) -> None:
        self.goal = goal
        self._set(self._family.goal_position, goal)

    def position(self) -> int | None:
        """In counts, on the same turn as the goal. None for a reply that was lost."""
        position = self._read(self._family.present_position)
        if position is None:
            return None
        if alarm := self._bus.alarm:
            raise BenchError(
                "servo_fault",
                f'{self._title} reports "{alarm}". Check its supply, let it cool, and switch it '
                "off and on.",
            )
        return self.goal + _within_half_turn(position - self.goal)

    def check_torque(self) -> None:
        """Without torque the whole train turns, which would be taken for play."""
        torque = self._family.torque_enable
        if self._read(torque) == 0 and self._setting(torque) == 0:
            raise BenchError(
                "servo_fault",
                f"{self._title} switched its torque off. Its supply may have dipped, or it was "
                "overloaded: push more gently.",
            )

    def release(self) -> None:
        if self._must_restore:
            self._must_restore = False
            try:
                # At once: a servo whose replies are lost may still hear.
                self._bus.write(self._id, self._family.torque_enable, self._found_torque)
                self._set(self._family.torque_enable, self._found_torque)
            except BenchError as fault:
                message = "The servo's torque could not be switched off again: cut its supply."
                raise BenchError(fault.code, message) from fault

    def _check_mode(self) -> bool:
        mode = self._setting(self._family.operating_mode)
        if mode not in (self._family.single_turn_mode, *self._family.multi_turn_modes):
            raise BenchError(
                "servo_fault",
                f"{self._title} is in operating mode {mode}, which holds no position. gearbench "
                f"never changes that: set mode {self._family.single_turn_mode} with its own tool.",
            )
        return mode == self._family.single_turn_mode

    def _check_count_size(self) -> None:
        register = self._family.count_size
        if register and (size := self._setting(register)) > 1:
            raise BenchError(
                "servo_fault",
                f"{self._title} has its angle resolution set to {size}, so its counts are not "
                f"{COUNTS_PER_REV} to a turn. Set it to 1 with its own tool.",
            )

    def _read_reach(self) -> range:
        if not self._is_single_turn:
            return _ANY_POSITION
        low, high = map(self._setting, (self._family.min_position, self._family.max_position))
        return range(low, high + 1) if low < high else range(COUNTS_PER_REV)

    def _goal_to_hold(self) -> int:
        family = self._family
        position = self._insist(family.present_position)
        if self._was_on:
            # Under a load it stands a little off its goal, and a new goal there would let it sag.
            goal = self._setting(family.goal_position)
            is_held = abs(_within_half_turn(position - goal)) <= _HOLDING_COUNTS
            return goal if is_held else position
        if not (self._is_single_turn and family.homing_offset):
            return position
        # A Dynamixel counts turns while its torque is off, and drops them as it comes on.
        offset = self._setting(family.homing_offset)
        offset = offset if abs(offset) <= _MOST_HOMING_OFFSET else 0
        return (position - offset) % COUNTS_PER_REV + offset

    def _set(self, register: Register, value: int) -> None:
        deadline_s = self._bus.monotonic() + self._timeout_s
        while self._insist(register) != value:
            if self._bus.monotonic() > deadline_s:
                raise BenchError(
                    "servo_fault",
                    f"{self._title} does not take the value {value} at address {register.address}. "
                    "Switch it off and on, and check it with its own tool.",
                )
            self._bus.write(self._id, register, value)

    def _setting(self, register: Register) -> int:
        """Replies do not say what they answer, so a late one can pass for the next. Two cannot."""
        before, value = None, self._insist(register)
        while value != before:
            before, value = value, self._insist(register)
        return value

    def _insist(self, register: Register) -> int:
        while (value := self._read(register)) is None:
            pass
        return value

    def _read(self, register: Register) -> int | None:
        value = self._bus.read(self._id, register)
        if value is not None:
            self._heard_at_s = self._bus.monotonic()
        elif self._bus.monotonic() - self._heard_at_s > self._timeout_s:
            raise BenchError(
                "link_lost",
                f"{self._title} has given no good reply for {self._timeout_s:g} s. Check its cable "
                "and its supply, and that no other servo has the same id.",
            )
        return value
