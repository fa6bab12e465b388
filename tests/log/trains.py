"""A reducer with play, as functions of time, so that each shaft can have a clock of its own."""

import numpy as np
import pandas as pd
import pytest

import gearbench
from gearbench.log.request import UnclearLogError

RATIO = 7.5
PLAY_ARCMIN = 30
DURATION_S = 30
TIME_S = np.arange(100 * DURATION_S) / 100

_FINE_S = np.linspace(-5, DURATION_S + 5, 40_001)


def _with_play(angles_deg):
    driven, position, half = [], angles_deg[0], PLAY_ARCMIN / 120
    for angle in angles_deg.tolist():
        position = min(max(position, angle - half), angle + half)
        driven.append(position)
    return np.array(driven)


# Strokes of changing length and speed, as a hand makes them.
_IDEAL_DEG = 300 * np.sin(_FINE_S * 0.9) + 120 * np.sin(_FINE_S * 0.37 + 1)
_DRIVEN_DEG = _with_play(_IDEAL_DEG)


def _reading(angles_deg, time_s, seed):
    noise = np.random.default_rng(seed).normal(0, 0.005, len(time_s))
    return np.round(np.interp(time_s, _FINE_S, angles_deg) + noise, 3)


def input_deg(time_s=TIME_S):
    return _reading(RATIO * _IDEAL_DEG, time_s, seed=1)


def output_deg(time_s=TIME_S):
    return _reading(_DRIVEN_DEG, time_s, seed=2)


def csv(path, columns, **options):
    pd.DataFrame(columns).to_csv(path, index=False, **options)
    return path


def assert_is_train(result, ratio=RATIO, within_arcmin=1.5):
    """`result` is the JSON, or a log to analyse."""
    result = result if isinstance(result, dict) else gearbench.analyze(result).to_dict()
    assert result["ratio"]["measured"] == pytest.approx(ratio, rel=1e-3)
    assert result["backlash"]["mean_arcmin"] == pytest.approx(PLAY_ARCMIN, abs=within_arcmin)


def unclear(*arguments, **options):
    with pytest.raises(UnclearLogError) as refusal:
        gearbench.read_log(*arguments, **options)
    return refusal.value
