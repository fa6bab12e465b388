"""Revises the model's waves from what the last fit showed."""

from dataclasses import replace
from itertools import product

import numpy as np

from gearbench.analysis.robust import TURN_RAD
from gearbench.analysis.setup import Setup
from gearbench.analysis.thresholds import (
    ENOUGH_SAMPLES,
    FEW,
    LEAST_NOISE_RAD,
    LEAST_SAMPLES,
    LIKELY_SDS,
    RARE,
)
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.spectrum import LEAST_CELLS_PER_WAVE, spectrum
from gearbench.analysis.turning.waves import (
    FEW_CYCLES,
    FINE_ORDER,
    SENSOR_ORDERS,
    Wave,
    expected_waves,
    nearest_harmonic,
)
from gearbench.arrays import Floats
from gearbench.gears.orders import Source

_MOST_FOUND = 16
_COASTING = 0.05  # of the cells: a coast at the end of each stroke takes less
_PEAK_OVER_MEDIAN = 3.6  # noise alone gives such a peak at one order in 8,000 (Rayleigh)
_SIDE_LOBE = 1 / 4  # the most that a peak leaks into its neighbours
_ORDER_STEP_BINS = 0.3  # how far Gauss-Newton may move an order in one round


def revised_waves(fit: Fit, setup: Setup) -> list[Wave]:
    """The expected waves and those found so far, with priors that give way to what was seen."""
    highest_order = TURN_RAD / (LEAST_CELLS_PER_WAVE * fit.travel.width_rad)
    ratio = 1 / fit.slope
    expected = expected_waves(setup, ratio, fit.half_play_rad, fit.bin_order, highest_order)
    waves = [_widened(wave, fit) for wave in expected]
    for wave in fit.waves:
        if not wave.expected:
            wave = _retuned(wave, fit, setup.sources(ratio))
            if all(abs(wave.order - o.order) > _ORDER_STEP_BINS * fit.bin_order for o in waves):
                waves.append(wave)
    return waves


def _widened(wave: Wave, fit: Fit) -> Wave:
    """Empirical Bayes: a faulty part or a poor sensor is larger than the prior expects."""
    if wave.order < fit.bin_order:
        return wave
    before = min(fit.waves, key=lambda other: abs(other.order - wave.order), default=None)
    if before is None or abs(before.order - wave.order) > _ORDER_STEP_BINS * fit.bin_order:
        return replace(wave, sd=100 * wave.sd)
    # A prior that was far too narrow has left most of the wave in the residual.
    columns = np.array(before.at(fit.position_rad, fit.contact.flank))
    left_rad = 2 * columns @ (fit.weight * fit.residual_rad) / fit.weight.sum()
    phasors = fit.phasors(before) + left_rad
    common_rad, differing_rad = np.linalg.norm(phasors.reshape(2, 2), axis=1)
    # A large wave distorts the scale on which the play is read.
    distortion_rad = common_rad * max(wave.moved_on(fit.half_play_rad), RARE)
    is_seen = _shows_both_flanks(fit) and (
        not wave.admission or differing_rad > fit.scatter_rad / 2
    )
    wave = replace(wave, play_sd=max(wave.play_sd, differing_rad * is_seen, distortion_rad))
    if wave.admission:
        trial_sd = max(wave.admission.trial_sd, common_rad)
        return replace(wave, admission=replace(wave.admission, trial_sd=trial_sd))
    return replace(wave, sd=max(wave.sd, common_rad))


def _shows_both_flanks(fit: Fit) -> bool:
    """Else a wave that differs between them would follow an output that floats in the gap."""
    return bool(fit.overlap > 1 / 2 and fit.contact.in_gap.mean() < _COASTING)


def _retuned(wave: Wave, fit: Fit, sources: list[Source]) -> Wave:
    """A found wave at its fitted order; at a part's own order where that fits as well."""
    if not wave.order_sd:
        return wave
    retuned = replace(wave, last=tuple(fit.phasors(wave)))
    if not wave.last:
        return retuned
    column = fit.columns[wave].stop - 1
    sd = float(np.sqrt(fit.covariance[column, column]))
    shift = float(np.clip(fit.coefficients[column], -wave.order_sd, wave.order_sd))
    retuned = replace(retuned, order=wave.order + shift)
    is_sharp = sd < wave.order_sd / 2
    return _named(retuned, sources, LIKELY_SDS * sd + FEW * wave.order_sd) if is_sharp else retuned


def _named(wave: Wave, sources: list[Source], tolerance: float) -> Wave:
    match = nearest_harmonic(wave.order, sources, tolerance)
    return replace(wave, order=match[0].order * match[1], last=(), order_sd=0.0) if match else wave


def fresh_waves(fit: Fit, setup: Setup) -> list[Wave]:
    """The waves that the residual still shows."""
    order, amplitude_rad = spectrum(fit, fit.residual_rad, fit.weight)
    # Rounding, ringing and stick-slip beat with steady sampling into fine false waves. A real one
    # is there at any speed, and a faint one needs a known part behind it.
    fast = fit.cells.is_fast
    parts_rad = [spectrum(fit, fit.residual_rad, fit.weight * part)[1] for part in (fast, ~fast)]
    at_both_rad = 2 * np.minimum(*parts_rad)
    of_a_part = np.zeros(len(order), dtype=bool)
    sources = setup.sources(1 / fit.slope)
    for source, multiple in product(sources, (2, 3)):
        of_a_part |= np.abs(order - multiple * source.order) < _ORDER_STEP_BINS * fit.bin_order
    plausible = order < FINE_ORDER + FEW_CYCLES * fit.bin_order
    plausible |= at_both_rad > np.maximum(amplitude_rad, FEW * fit.travel.count_rad)
    plausible |= of_a_part & (fit.cells.at_one_speed | (at_both_rad > amplitude_rad))
    least_rad = max(RARE * fit.travel.count_rad, LEAST_NOISE_RAD / 2)
    waves = _clear_peaks(fit, order, amplitude_rad, np.where(plausible, least_rad, np.inf))
    # Long waves pull each other's peaks aside, so only fine ones are named at first sight.
    return [
        _named(w, sources, _ORDER_STEP_BINS * fit.bin_order) if w.order > FINE_ORDER else w
        for w in waves
    ]


def _clear_peaks(fit: Fit, order: Floats, amplitude_rad: Floats, least_rad: Floats) -> list[Wave]:
    """The peaks that stand clear of the spectrum around them and of the waves already known."""
    if len(order) < LEAST_SAMPLES:
        return []
    band = max(int(ENOUGH_SAMPLES * fit.bin_order / order[1]), 1)
    bands = np.array_split(np.arange(len(order)), max(len(order) // band, 1))
    floor_rad = np.interp(
        order, [order[b].mean() for b in bands], [np.median(amplitude_rad[b]) for b in bands]
    )
    inner = amplitude_rad[1:-1]
    is_peak = (inner > amplitude_rad[:-2]) & (inner >= amplitude_rad[2:])
    is_peak &= inner > np.maximum(_PEAK_OVER_MEDIAN * floor_rad, least_rad)[1:-1]
    # Where nothing is passed twice, long waves would follow any wander.
    is_peak &= order[1:-1] > (1 if fit.repeats else FEW_CYCLES) * fit.bin_order
    peaks = np.flatnonzero(is_peak) + 1
    peaks = peaks[np.argsort(-amplitude_rad[peaks])]
    room = _MOST_FOUND - sum(not wave.expected for wave in fit.waves)
    found: list[Wave] = []
    highest_rad = 0.0
    for peak in peaks:
        size_rad, at = float(amplitude_rad[peak]), float(order[peak])
        if len(found) >= room or size_rad < _SIDE_LOBE * highest_rad:
            break
        if any(abs(wave.order - at) < 2 * _ORDER_STEP_BINS * fit.bin_order for wave in fit.waves):
            continue
        # What lies beside a stronger peak may be its side lobe: the next round will tell.
        if any(abs(wave.order - at) < FEW_CYCLES * fit.bin_order for wave in found):
            continue
        highest_rad = max(highest_rad, size_rad)
        # A long wave differs little between the flanks, or it could stand in for a crossing.
        play_sd = size_rad * (1 if at < SENSOR_ORDERS else 3)
        if not _shows_both_flanks(fit):
            play_sd = size_rad * min(at * abs(fit.half_play_rad), 1.0)
        order_sd = _ORDER_STEP_BINS * fit.bin_order
        found.append(
            Wave(
                order=at,
                sd=3 * size_rad,
                play_sd=play_sd,
                expected=False,
                order_sd=order_sd,
            )
        )
    return found
