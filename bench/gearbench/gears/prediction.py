"""What a train does at a working point, and what to beware of.

Speeds are signed. Torques are sizes, with power flowing from input to output.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from operator import mul

from gearbench.gears import geometry
from gearbench.gears.epicyclic import WithPlanets
from gearbench.gears.motor import Motor
from gearbench.gears.orders import Source, orders
from gearbench.gears.stages import Crossed, Pair
from gearbench.gears.train import Train

NEAR_STALL = 0.7  # of the stall torque


@dataclass(frozen=True)
class ShaftState:
    name: str
    turns_per_output_rev: float
    rpm: float | None
    torque_nm: float | None


@dataclass(frozen=True)
class MotorState:
    rpm: float
    current_a: float | None
    share_of_stall: float
    greatest_output_torque_nm: float


@dataclass(frozen=True)
class Caution:
    code: str
    message: str


@dataclass(frozen=True)
class Prediction:
    train: Train
    shafts: tuple[ShaftState, ...]  # input first
    motor: MotorState | None
    warnings: tuple[Caution, ...]


def torque_gains(train: Train) -> list[float]:
    """Each shaft's torque for a unit of torque at the input."""
    gains = (abs(stage.ratio) * (stage.efficiency or 1.0) for stage in train.stages)
    return list(accumulate(gains, mul, initial=1.0))


def known_orders(train: Train) -> list[Source]:
    """Without a belt or chain whose length is not stated, as its order could be any."""
    return [source for source in orders(train) if source.kind != "unknown belt"]


def predict(
    train: Train,
    motor: Motor | None = None,
    input_rpm: float | None = None,
    input_torque_nm: float | None = None,
) -> Prediction:
    """Without `input_rpm`, the input turns as fast as the motor does under that torque."""
    gains = torque_gains(train)
    state = None
    if motor:
        torque_nm = input_torque_nm or 0.0
        state = MotorState(
            motor.speed_rpm(torque_nm),
            motor.current_a(torque_nm),
            torque_nm / motor.stall_torque_nm,
            motor.stall_torque_nm * gains[-1],
        )
    rpm = state.rpm if state and input_rpm is None else input_rpm
    ratio = train.ratio
    shafts = tuple(
        ShaftState(
            train.shaft_name(shaft),
            float(turns),
            None if rpm is None else rpm / float(ratio / turns) + 0.0,  # never -0.0
            None if input_torque_nm is None else input_torque_nm * gains[shaft],
        )
        for shaft, turns in enumerate(train.turns_per_output_rev)
    )
    warnings = (
        *(_motor_warnings(state, rpm or 0.0) if state else ()),
        *_speed_warnings(train, shafts),
        *one_tooth_warnings(train),
        *_undercut_warnings(train),
        *_stage_warnings(train),
    )
    return Prediction(train, shafts, state, warnings)


def _motor_warnings(motor: MotorState, input_rpm: float) -> Iterator[Caution]:
    needs = f"This load needs {motor.share_of_stall:.0%} of the motor's stall torque"
    cure = "Use a higher ratio or a stronger motor."
    if motor.share_of_stall >= 1:
        yield Caution("stall", f"{needs}, so the motor stalls. {cure}")
    elif motor.share_of_stall >= NEAR_STALL:
        yield Caution("near_stall", f"{needs}. So near stall it will run hot. {cure}")
    if 0 < motor.rpm < abs(input_rpm):
        yield Caution("motor_speed", f"The motor reaches only {motor.rpm:,.0f} rpm at this load.")


def _speed_warnings(train: Train, shafts: tuple[ShaftState, ...]) -> Iterator[Caution]:
    for number, stage in enumerate(train.stages, 1):
        driving, driven = shafts[number - 1], shafts[number]
        if stage.speed_max_rpm is None or driving.rpm is None or driven.rpm is None:
            continue
        speeds = {driving.name: driving.rpm, driven.name: driven.rpm} | {
            f"its {gear.name}": driving.rpm * gear.turns
            for gear in stage.gears
            if gear.mount == "own"
        }
        for name, rpm in speeds.items():
            if abs(rpm) > stage.speed_max_rpm:
                yield Caution(
                    "too_fast",
                    f"Stage {number} is limited to {stage.speed_max_rpm:,g} rpm, and {name} "
                    f"turns at {abs(rpm):,.5g} rpm.",
                )


def one_tooth_warnings(train: Train) -> Iterator[Caution]:
    """People write a ratio as 20:1, which here is a pair of gears."""
    for number, stage in enumerate(train.stages, 1):
        if (
            isinstance(stage, Pair)
            and not isinstance(stage, Crossed)
            and 1 in (stage.driver, stage.driven)
        ):
            ratio = max(stage.driver, stage.driven)
            yield Caution(
                "one_tooth",
                f"Stage {number}, {stage.label}, was taken as tooth counts, so it has a one-tooth "
                f"gear. For a reduction of {ratio} to 1, give gearbox:{ratio}, or in a fixture "
                f'kind = "gearbox" and ratio = {ratio}.',
            )


def _undercut_warnings(train: Train) -> Iterator[Caution]:
    for angle_deg in sorted({stage.pressure_angle_deg for stage in train.stages}):
        gears = [
            f"stage {number}'s {gear.name} ({gear.teeth})"
            for number, stage in enumerate(train.stages, 1)
            if stage.pressure_angle_deg == angle_deg
            for gear in geometry.undercut_gears(stage)
            if gear.teeth > 1  # which has a warning of its own
        ]
        if gears:
            yield Caution(
                "undercut",
                f"Gears of under {geometry.fewest_teeth(angle_deg)} teeth are undercut at a "
                f"pressure angle of {angle_deg:g}°, unless their profile is shifted: "
                f"{', '.join(gears)}.",
            )


def _stage_warnings(train: Train) -> Iterator[Caution]:
    for number, stage in enumerate(train.stages, 1):
        if isinstance(stage, WithPlanets):
            for code, clause in geometry.planet_problems(stage):
                yield Caution(code, f"In stage {number}, {clause}.")
        if isinstance(stage, Crossed) and stage.direction is None:
            yield Caution(
                "direction_assumed",
                f"Stage {number}'s shafts cross, and are taken to turn in the same sense. "
                'State direction = "same" or "opposite".',
            )
        if stage.backlash_arcmin is None and train.backlash_arcmin is not None:
            yield Caution(
                "backlash_missing",
                f"Stage {number} states no backlash, so the total leaves it out.",
            )
