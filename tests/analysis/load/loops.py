"""Hysteresis tests with known truth, from other laws of friction than the simulator's.

The lag estimate rests on the shape of the loop's tips, so it has to be tried on several shapes.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from gearbench.log.model import Log, Shaft
from gearbench.units import ARCMIN_PER_RAD

LAWS = ("parabolic", "dahl", "coulomb")
PACES = ("sine", "triangle", "held", "hand")
FIGURES = ("hysteresis_arcmin", "lost_motion_arcmin", "stiffness_nm_per_arcmin")
PEAK_NM = 10
LOST_NM = 0.3
ROW_S = 0.002


@dataclass(frozen=True)
class Truth:
    hysteresis_arcmin: float
    lost_motion_arcmin: float
    stiffness_nm_per_arcmin: float


def errors(load, truth, figures=FIGURES):
    """Each figure's error and u95, as shares of its true value."""
    u95_names = (
        re.sub("(_arcmin|_nm_per_arcmin|_c|_s|)$", r"_u95\1", name, count=1) for name in figures
    )
    return [
        (getattr(load, name) / getattr(truth, name) - 1, getattr(load, u95) / getattr(truth, name))
        for name, u95 in zip(figures, u95_names, strict=True)
    ]


def make_loop(
    law, pace, seed, *, lag_s=0.025, cell_hz=80, count_arcmin=0.3, cycles=4, noise_share=1e-3
):
    """The input is locked. The torque goes to ±10 Nm."""
    random = np.random.default_rng([LAWS.index(law), PACES.index(pace), seed])
    compliance, play, width = random.uniform([3, 0, 4], [6, 8, 10])

    def twist_at(share, rising):
        spring = compliance * PEAK_NM * (share - 0.08 * share**3) + play / 2 * np.tanh(share / 0.1)
        way = np.where(rising, 1, -1)
        return spring - way * width / 2 * _friction(law, way * share)

    time_s, share, rising = _push(pace, random, cycles)
    twist = twist_at(share, rising) + random.uniform(0, 100)
    counts = np.round(twist / count_arcmin + random.normal(0, 0.1, len(twist)))
    torque_nm = PEAK_NM * (
        np.interp(time_s - lag_s, time_s, share) + random.normal(0, noise_share, len(twist))
    )
    torque_nm[np.diff(np.floor(time_s * cell_hz), prepend=-1) == 0] = np.nan
    count_rad = count_arcmin / ARCMIN_PER_RAD
    log = Log(time_s, None, Shaft(counts * count_rad, count_rad), output_torque_nm=torque_nm)

    lost = LOST_NM / PEAK_NM
    return log, Truth(
        float(twist_at(0, False) - twist_at(0, True)),
        float(twist_at(lost, True) + twist_at(lost, False)),
        float(PEAK_NM / 2 / (twist_at(1, True) - twist_at(0.5, True))),
    )


def make_drive_loop(seed, peaks=(1, -1) * 3, *, row_s=0.004, chatter_share=0.1):
    """A drive ramps its own torque against a locked output, with no lag. It sticks and slips.

    `peaks` are shares of 10 Nm. The truth is the mean over many full cycles of the same drive.
    """
    random = np.random.default_rng([9, seed])
    compliance, play, friction_nm, stiction = random.uniform([3, 20, 0.5, 0.1], [6, 150, 1.5, 0.8])

    def twists(torque_nm):
        held_nm, grip_nm, held = 0.0, friction_nm, []
        for torque in torque_nm.tolist():
            if abs(torque - held_nm) > grip_nm:
                held_nm = torque - math.copysign(friction_nm, torque - held_nm)
                grip_nm = friction_nm * (1 + stiction * random.random())
            held.append(held_nm)
        return compliance * np.array(held) + play / 2 * np.tanh(np.array(held) / 0.3)

    ramp_s, hold_s = random.uniform(1.5, 4), random.choice([0.01, 1.5])
    corners = np.repeat([0, *peaks, 0], 2)
    corner_s = np.cumsum(np.maximum(np.abs(np.diff(corners, prepend=0)) * ramp_s, hold_s))
    time_s = np.arange(0, corner_s[-1], row_s)
    torque_nm = PEAK_NM * np.interp(time_s, corner_s, corners)
    twist = twists(torque_nm)
    slipping = np.convolve(np.abs(np.diff(twist, prepend=0)) > play / 5, np.ones(20))[: len(twist)]
    noise_share = 0.005 + chatter_share * (slipping > 0)
    torque_nm += PEAK_NM * noise_share * random.uniform(-1, 1, len(twist))
    angle_rad = (twist + random.uniform(0, 20_000)) / ARCMIN_PER_RAD
    log = Log(time_s, None, Shaft(angle_rad, 0.1 / ARCMIN_PER_RAD), output_torque_nm=torque_nm)

    rise_nm = np.linspace(-PEAK_NM, PEAK_NM, 401)
    many = twists(np.tile([*rise_nm, *-rise_nm], 100)).reshape(100, 2, -1).mean(axis=0)
    branch = (many[0] - many[1]) / 2
    lost = np.interp(LOST_NM, rise_nm, branch) - np.interp(-LOST_NM, rise_nm, branch)
    return log, Truth(-2 * float(branch[200]), float(lost), 1 / compliance)


def _friction(law, share):
    """How far a rising branch lies below the middle curve: 0 at both tips, about 1 between."""
    if law == "parabolic":
        return 1 - share**2
    if law == "dahl":
        return 1 - np.exp(-(share + 1) / 0.25) - (share + 1) / 2 * (1 - math.exp(-8))
    return np.minimum((share + 1) / 0.17, 1) - (share + 1) / 2


def _push(pace, random, cycles):
    period_s = random.uniform(4, 10)
    strokes = []
    for stroke in range(round(2 * cycles) + 1):
        duration_s = period_s / 2 * (random.uniform(0.7, 1.4) if pace == "hand" else 1)
        phase = np.linspace(0, 1, round(duration_s / ROW_S), endpoint=False)
        shape = {
            "sine": (1 - np.cos(np.pi * phase)) / 2,
            "triangle": phase,
            "held": np.minimum(phase / 0.7, 1),
            "hand": phase**3 * (10 - 15 * phase + 6 * phase**2),
        }[pace]
        strokes.append((2 * shape - 1) * (-1) ** stroke)
    share = np.concatenate(strokes)
    rising = np.concatenate([np.full(len(s), n % 2 == 0) for n, s in enumerate(strokes)])
    rows = slice(len(strokes[0]) // 2, -len(strokes[-1]) // 2)
    return np.arange(len(share[rows])) * ROW_S, share[rows], rising[rows]
