"""Randomised rigs for the physics engine, and the logs that cheap sensors would give of them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from gearbench.log.model import Log, Shaft
from gearbench.sim.truth import Truth
from tests.analysis.conditions import MAGNETIC, OUTPUT, Case, fixture_of
from tests.physics.rig import ARCMIN, RATE_HZ, Joint, drive

SPUR = ("12:54 15:60", "16:42 10:60", "14:49 18:63")
PLANETARY = '[[stage]]\nkind = "planetary"\nsun = 18\nring = 72\nplanet = 27\nplanets = 3\n'
BELT = '[[stage]]\nkind = "belt"\ndriver = 20\ndriven = 60\n'
STRAIN_WAVE = '[[stage]]\nkind = "harmonic"\nflexspline = 200\ncircular = 202\n'
FINE = 'sensor = "quadrature"\ncounts_per_rev = 40000'
RIGS = (
    *("control", "printed", "coupling", "stick_slip", "free_bounce", "chirp", "chirp_heavy"),
    *("step_settle", "gravity_cross", "gravity_turns", "gravity_as5600", "gravity_one_flank"),
    *("planetary", "belt", "strain_wave", "rattle"),
)


@dataclass(frozen=True)
class Rig:
    joint: Joint
    command_deg: np.ndarray
    train: str
    gap_arcmin: float
    errors: dict = field(default_factory=dict)  # arcmin by order; a spur train's unless given
    output: str = OUTPUT


def moves(targets_deg, durations_s, rest_s=0.3, ramp_s=0.3):
    """From target to target at steady speed, with smooth ramps."""
    steps = [np.zeros(int(rest_s * RATE_HZ))]
    for distance, duration_s in zip(np.diff(targets_deg), durations_s, strict=True):
        count = int(duration_s * RATE_HZ)
        steps += [np.full(count, distance / count), np.zeros(int((rest_s + ramp_s) * RATE_HZ))]
    ramp = np.hanning(int(ramp_s * RATE_HZ))
    return targets_deg[0] + np.cumsum(np.convolve(np.concatenate(steps), ramp / ramp.sum(), "same"))


def strokes(low_deg, high_deg, speed_deg_s):
    """Out and back at one speed, and again at half of it."""
    time_s = (high_deg - low_deg) / speed_deg_s
    return moves([low_deg, high_deg] * 2 + [low_deg], [time_s, time_s, 2 * time_s, 2 * time_s])


def chirp(amplitude_deg, top_hz, duration_s=20):
    time_s = np.arange(duration_s * RATE_HZ) / RATE_HZ
    cycles = 0.2 * time_s + (top_hz - 0.2) * time_s**2 / (2 * duration_s)
    return amplitude_deg * np.sin(math.tau * cycles) * np.minimum(time_s / 0.3, 1)


def rig_of(name, random):  # noqa: C901
    def near(value):
        return value * random.uniform(0.75, 1.33)

    start = random.uniform(0, 360)
    joint = Joint(near(20), near(100), near(0.4))
    turns = strokes(start, start + 400, near(110))
    rig = Rig(joint, turns, SPUR[random.integers(len(SPUR))], near(20))
    light = replace(joint, drag=near(2))
    match name:
        case "printed":
            joint = replace(joint, ring_hz=near(35))
            return replace(rig, joint=joint, gap_arcmin=near(50), output=MAGNETIC)
        case "coupling":
            return replace(rig, joint=Joint(near(12), near(20), near(0.05)))
        case "stick_slip":
            joint = Joint(near(6), near(10), near(0.1), stiction=near(1.8))
            return replace(rig, joint=joint, command_deg=strokes(start, start + 40, near(8)))
        case "free_bounce":
            return replace(rig, joint=Joint(near(0.28), near(100), near(0.7)))
        case "rattle":
            return replace(rig, joint=Joint(near(0.15), near(100), near(0.15)))
        case "chirp" | "chirp_heavy":
            joint = Joint(near(20 if name == "chirp" else 3.3), near(150), near(0.4))
            return replace(rig, joint=joint, command_deg=start + chirp(near(20), near(2.6)))
        case "step_settle":
            targets = start + random.uniform(-90, 90, 17)
            command = moves(targets, [0.25] * 16, rest_s=0.5, ramp_s=0.4)
            return replace(rig, joint=replace(joint, drag=near(5)), command_deg=command)
        case "gravity_cross":
            upright = 180 * random.integers(2)
            command = strokes(upright - near(70), upright + near(70), near(60))
            return replace(
                rig, joint=replace(light, weight=near(10) * light.drag), command_deg=command
            )
        case "gravity_turns":
            return replace(rig, joint=replace(light, weight=random.uniform(1, 3) * light.drag))
        case "gravity_as5600":
            joint = replace(light, weight=near(5) * light.drag)
            return replace(rig, joint=joint, gap_arcmin=near(8), output=MAGNETIC)
        case "gravity_one_flank":
            joint = replace(light, weight=near(10) * light.drag)
            return replace(rig, joint=joint, command_deg=strokes(40, 140, near(50)))
        case "planetary":
            errors = {1: 2, 3: 1.5, 4: 2, 8 / 3: 1.5, 5: 1, 72: 0.7}
            return replace(rig, train=PLANETARY, gap_arcmin=near(15), errors=errors)
        case "belt":
            errors = {1: 3, 3: 3, 60 / random.integers(80, 200): 4, 60: 0.7}
            return replace(rig, train=BELT, gap_arcmin=near(8), errors=errors)
        case "strain_wave":
            joint, errors = replace(joint, ring_hz=near(55)), {1: 0.3, 200: 0.5}
            return Rig(joint, turns, STRAIN_WAVE, 1e-3, errors, FINE)
    return rig


def make(name, seed, *, extra="", chip=None, slip=None, with_torque=False, **changes):
    """`chip` is (order, teeth, arcmin), and `slip` is (share of the log gone by, arcmin).

    Other keywords replace fields of the `Rig`.
    """
    random = np.random.default_rng([RIGS.index(name), seed])
    rig = replace(rig_of(name, random), **changes)
    fixture = fixture_of(rig.train, output=rig.output, extra=extra)
    ratio = float(fixture.train.ratio)
    middle = float(abs(fixture.train.turns_per_output_rev[-2]))
    teeth = fixture.train.stages[-1].teeth_per_output_rev
    gear_error = _waves(rig.errors or {1: 2.5, middle: 2.5, abs(ratio): 0.4, teeth: 1}, random)
    if chip:
        gear_error = _chipped(gear_error, *chip, random)
    variation = _waves({1: 0.1 * rig.gap_arcmin}, random)
    magnetic = rig.output == MAGNETIC
    sensor_error = _waves(
        {1: 25, 2: 12} if magnetic else {1: 0.5 + 2 * (rig.output != FINE)}, random
    )

    command_rad = np.radians(rig.command_deg)
    gap_rad = rig.gap_arcmin * ARCMIN + variation(command_rad)
    motor_rad, output_rad, torque = drive(rig.joint, command_rad, gear_error(command_rad), gap_rad)
    time_s = np.arange(len(motor_rad)) / RATE_HZ
    if slip:
        output_rad += slip[1] * ARCMIN * np.clip((time_s - slip[0] * time_s[-1]) / 0.02, 0, 1)
    output_rad += sensor_error(output_rad)
    if magnetic:
        output_rad = np.interp(time_s - random.uniform(3e-4, 2.2e-3), time_s, output_rad)
        output_rad += random.normal(0, 1.5 * ARCMIN, len(time_s))
    log = Log(
        time_s,
        _counted(ratio * motor_rad, fixture.input, random),
        _counted(output_rad, fixture.output, random),
        output_torque_nm=torque + random.normal(0.5, 0.1, len(torque)) if with_torque else None,
    )

    speeds = np.abs(np.gradient(command_rad))
    steady = speeds > 0.49 * speeds.max()
    drag = np.abs(torque[steady]).mean() if rig.joint.stiction > 1 else rig.joint.drag
    wind_up_rad = 0 if with_torque else 2 * rig.joint.wind_up_rad(drag)
    places_rad = np.linspace(command_rad.min(), command_rad.max(), 20_011)
    play = rig.gap_arcmin + (variation(places_rad) + wind_up_rad) / ARCMIN
    common_rad = gear_error(places_rad) + sensor_error(places_rad)
    error = max(np.ptp(common_rad + way * variation(places_rad) / 2) for way in (1, -1)) / ARCMIN
    return Case(log, fixture, Truth(ratio, play.mean(), play.min(), play.max(), error))


def _waves(arcmin_by_order, random):
    orders, sizes = np.array(list(arcmin_by_order.items())).T
    sizes_rad = sizes * ARCMIN * random.uniform(0.6, 1.4, len(orders))
    phases = random.uniform(0, math.tau, len(orders))
    return lambda angle_rad: np.sin(angle_rad[:, None] * orders + phases) @ sizes_rad


def _chipped(error, order, teeth, arcmin, random):
    at_turn = random.random()

    def with_chip(angle_rad):
        pitches = ((angle_rad * order / math.tau - at_turn + 0.5) % 1 - 0.5) * teeth
        return error(angle_rad) + arcmin * ARCMIN * np.cos(math.pi * pitches.clip(-0.5, 0.5)) ** 2

    return with_chip


def _counted(angle_rad, sensor, random):
    count_rad = math.tau / sensor.counts_per_rev
    return Shaft(np.floor(angle_rad / count_rad + random.random()) * count_rad, count_rad)
