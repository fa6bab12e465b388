"""The unit on the simulated bench: what the settings say, and else one that suits the fixture.

Left to itself it has the fixture's stated backlash and efficiency, moved only as far as it takes
to lie comfortably inside the fixture's limits.
"""

import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

from gearbench.fixture.model import Fixture
from gearbench.gears.stages import Gearbox, Pair, Spur
from gearbench.gears.train import Train
from gearbench.sim.angles import ARCMIN
from gearbench.sim.settings import GREATEST_RATIO, LEAST_RATIO, Settings, refusal

AMBIENT_C = 22.0
MOST_STAGES = 20
TYPICAL_TRAIN = Train((Spur(driver=16, driven=60),))
TYPICAL_BACKLASH_ARCMIN = 20.0
TYPICAL_PLAY_VARIATION = 0.12
TYPICAL_RUNOUT_ARCMIN = 2.5
TYPICAL_MESH_ERROR_ARCMIN = 1.0
TYPICAL_TORQUE_NM = 2.0
TYPICAL_TWIST_ARCMIN = 60.0  # at the peak torque
TYPICAL_EFFICIENCY = 0.85
TYPICAL_RISE_C = 18.0

T = TypeVar("T")


@dataclass(frozen=True)
class Unit:
    train: Train
    play_rad: float  # of the gears and the bench's couplings together
    play_variation: float
    runout_rad: float
    mesh_error_rad: float
    sensor_error_scale: float
    torque_nm: float
    stiffness_nm_per_rad: float
    efficiency: float
    temperature_rise_c: float


def build_unit(fixture: Fixture, settings: Settings) -> Unit:
    train = planned_train(fixture, settings)
    backlash_arcmin = _given(settings.backlash_arcmin, _backlash_arcmin(fixture, train))
    error_scale = _error_scale(fixture, train)
    torque_nm = settings.torque_nm or _torque_nm(fixture, train)
    stiffness = settings.stiffness_nm_per_arcmin or _stiffness_nm_per_arcmin(fixture, torque_nm)
    return Unit(
        train=_refitted(train, settings.stages) if settings.stages else train,
        play_rad=ARCMIN * (backlash_arcmin + (fixture.bench_play_arcmin or 0)),
        play_variation=_given(settings.play_variation, _play_variation(fixture)),
        runout_rad=ARCMIN * _given(settings.gear_error_arcmin, TYPICAL_RUNOUT_ARCMIN * error_scale),
        mesh_error_rad=ARCMIN
        * _given(settings.mesh_error_arcmin, TYPICAL_MESH_ERROR_ARCMIN * error_scale),
        sensor_error_scale=error_scale,
        torque_nm=torque_nm,
        stiffness_nm_per_rad=stiffness / ARCMIN,
        efficiency=settings.efficiency or _efficiency(fixture, train),
        temperature_rise_c=_given(settings.temperature_rise_c, _temperature_rise_c(fixture)),
    )


def planned_train(fixture: Fixture, settings: Settings) -> Train:
    """The fixture's. Where it has none, the one in the settings, or else a typical pair."""
    if fixture.train:
        return fixture.train
    if settings.stages:
        return _refitted(TYPICAL_TRAIN, settings.stages)
    if settings.ratio:
        return Train((Gearbox(stated_ratio=Fraction(settings.ratio)),))
    return TYPICAL_TRAIN


def _given(value: T | None, default: T) -> T:
    return default if value is None else value


def _refitted(train: Train, stages: str) -> Train:
    """Other teeth. Where the fixture has a pair of gears in that place, its kind is kept."""
    if stages.count(",") >= MOST_STAGES:
        raise refusal(f"stages takes at most {MOST_STAGES} pairs of gears.")
    fitted = []
    for index, text in enumerate(stages.split(",")):
        teeth = re.fullmatch(r"\s*([1-9]\d{0,3}):([1-9]\d{0,3})\s*", text)
        if not teeth:
            raise refusal(f"{text!r} in stages is not a pair of gears. Write stages=12:36,20:41.")
        driver, driven = map(int, teeth.groups())
        planned = train.stages[index] if index < len(train.stages) else None
        pair = planned if isinstance(planned, Pair) else Spur(driver=driver, driven=driven)
        fitted.append(replace(pair, driver=driver, driven=driven))
        if not LEAST_RATIO <= abs(Train(tuple(fitted)).ratio) <= GREATEST_RATIO:
            raise refusal(f"stages must keep to ratios from {LEAST_RATIO} to {GREATEST_RATIO:,}.")
    return Train(tuple(fitted))


def _most(fixture: Fixture, *names: str) -> float:
    limits = (fixture.limits.stated.get(name) for name in names)
    return min((limit.high for limit in limits if limit and limit.high), default=math.inf)


def _least(fixture: Fixture, name: str) -> float:
    limit = fixture.limits.stated.get(name)
    return (limit and limit.low) or 0.0


def _backlash_arcmin(fixture: Fixture, train: Train) -> float:
    low, high = _least(fixture, "backlash_min"), _most(fixture, "backlash_max")
    if fixture.input and fixture.input.kind == "steps":  # the rotor's lag widens the interval
        doubt_arcmin = 2 * fixture.input.accuracy_rad / abs(float(train.ratio)) / ARCMIN
        high = max(high - doubt_arcmin, low, high / 4)
    if 1.4 * low > 0.78 * high:
        return (low + high) / 2
    others = "hysteresis_max", "lost_motion_max", "reversal_max", "repeatability_max"
    high = min(0.78 * high, 0.5 * _most(fixture, *others), 0.4 * _most(fixture, "accuracy_max"))
    return max(1.4 * low, min(_given(train.backlash_arcmin, TYPICAL_BACKLASH_ARCMIN), high))


def _play_variation(fixture: Fixture) -> float:
    low, high = _least(fixture, "backlash_min"), _most(fixture, "backlash_max")
    return min(TYPICAL_PLAY_VARIATION, 0.2 * (1 - low / high))


def _error_scale(fixture: Fixture, train: Train) -> float:
    """How much better than typical the gears and sensors must be for the stated limit."""
    reach = [1 / abs(float(turns)) for turns in train.turns_per_output_rev]
    peak_arcmin = 1.5 * (TYPICAL_RUNOUT_ARCMIN + TYPICAL_MESH_ERROR_ARCMIN) * sum(reach)
    for sensor, share in ((fixture.input, reach[0]), (fixture.output, 1)):
        peak_arcmin += 0.6 * share * sensor.accuracy_rad / ARCMIN if sensor else 0
    return min(1.0, 0.3 * _most(fixture, "transmission_error_max", "accuracy_max") / peak_arcmin)


def _torque_nm(fixture: Fixture, train: Train) -> float:
    ceilings_nm = [fixture.drive.stop_torque_nm if fixture.drive else None]
    ratio = abs(float(train.ratio))
    for cell, gain in ((fixture.input_torque, ratio), (fixture.output_torque, 1)):
        ceilings_nm.append(gain * cell.overload_nm if cell and cell.overload_nm else None)
    safe_nm = 0.7 * min(filter(None, ceilings_nm), default=math.inf)
    return min(fixture.rated_torque_nm or TYPICAL_TORQUE_NM, safe_nm)


def _stiffness_nm_per_arcmin(fixture: Fixture, torque_nm: float) -> float:
    twist_arcmin = min(
        TYPICAL_TWIST_ARCMIN, 2 * _most(fixture, "hysteresis_max", "lost_motion_max")
    )
    return max(torque_nm / twist_arcmin, 1.5 * _least(fixture, "stiffness_min"))


def _efficiency(fixture: Fixture, train: Train) -> float:
    stated = train.efficiency if train.states_efficiency else TYPICAL_EFFICIENCY
    return max(stated, min(1.0, 1.08 * _least(fixture, "efficiency_min")))


def _temperature_rise_c(fixture: Fixture) -> float:
    stop_c = (fixture.drive and fixture.drive.stop_temperature_c) or math.inf
    allowed_c = min(_most(fixture, "temperature_rise_max"), stop_c - AMBIENT_C)
    return max(0.0, min(TYPICAL_RISE_C, 0.6 * allowed_c))
