"""Transmission error on each flank, and its orders named after the parts that make them."""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.analysis.figures import Curve, FlankError, Order, TransmissionError
from gearbench.analysis.setup import SAME_ORDER, Setup
from gearbench.analysis.thresholds import CLEAR_SDS, FEW, LIKELY_SDS
from gearbench.analysis.turning.adequacy import Adequacy
from gearbench.analysis.turning.bumps import Bumps
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.places import seen_on, travelled_rad
from gearbench.analysis.turning.spectrum import spectrum
from gearbench.analysis.turning.usual import FEWEST_TEETH
from gearbench.analysis.turning.waves import (
    FINE_ORDER,
    PHASORS,
    Wave,
    nearest_harmonic,
)
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Bools, Floats
from gearbench.gears.orders import Source
from gearbench.units import ARCMIN_PER_RAD

_LEAST_CYCLES = 0.75  # of a wave within the travel, for its amplitude to be quoted
_ROUNDING_WAVE_COUNTS = 1 / math.pi  # the amplitude of a sawtooth of one count


@dataclass(frozen=True)
class Peak:
    order: float
    amplitude_rad: float
    sd_rad: float
    shared_rad: float  # what both flanks surely have in common: the rest may be varying play
    source: Source | None
    multiple: int  # of the source's own order


@dataclass(frozen=True)
class Transmission:
    figures: TransmissionError
    budget: Budget
    peaks: list[Peak]
    forward: Curve | None
    reverse: Curve | None
    spectrum: Curve


@dataclass(frozen=True)
class _Profile:
    """The error of one flank over position."""

    figures: FlankError
    curve: Curve
    swing_row: Floats  # gives the waves' share of the peak to peak from the coefficients
    least_arcmin: float  # the peak to peak without all that the sensors can explain
    has_bump: bool


def measure_transmission(
    fit: Fit, bumps: Bumps, adequacy: Adequacy, setup: Setup
) -> Transmission | None:
    sources = setup.sources(1 / fit.slope)
    profiles = {
        flank: profile
        for flank in (1.0, -1.0)
        if (profile := _profile(fit, bumps, flank, setup, sources))
    }
    if not profiles:
        return None
    worse = max(profiles.values(), key=lambda profile: profile.figures.peak_to_peak_arcmin)
    slower = "Run more slowly, or log faster."
    thrown_rad = bumps.thrown_rad * (worse.has_bump and len(profiles) == 2)
    thrown = Component("an output thrown by a bump", thrown_rad / 2, slower)
    budget = Budget.of(
        thrown,
        *fit.components(worse.swing_row),
        Component("waves too fine or faint to fit", fit.scatter_rad, slower),
        Component("the tip of a bump", bumps.doubt_rad * worse.has_bump, slower),
        faint_waves(fit, 2),
        adequacy.misfit(2),
    ).scaled(ARCMIN_PER_RAD)
    peaks = _peaks(fit, sources)
    swing_arcmin = worse.figures.peak_to_peak_arcmin
    forward, reverse = profiles.get(1.0), profiles.get(-1.0)
    figures = TransmissionError(
        peak_to_peak_arcmin=swing_arcmin,
        u95_arcmin=budget.u95,
        forward=forward.figures if forward else None,
        reverse=reverse.figures if reverse else None,
        orders=tuple(
            Order(round(p.order, 3), p.amplitude_rad * ARCMIN_PER_RAD, _name(p, setup, sources))
            for p in peaks
        ),
        sensor_arcmin=max(swing_arcmin - max(p.least_arcmin for p in profiles.values()), 0.0),
        thrown_u95_arcmin=thrown.sd * ARCMIN_PER_RAD * budget.u95 / budget.sd,
    )
    curves = forward.curve if forward else None, reverse.curve if reverse else None
    return Transmission(figures, budget, peaks, *curves, _spectrum(fit))


def _profile(
    fit: Fit, bumps: Bumps, flank: float, setup: Setup, sources: list[Source]
) -> _Profile | None:
    """A flank is followed wherever the train ran its way, and wherever else it was seen."""
    position_rad = travelled_rad(fit)
    own_way_rad = travelled_rad(fit, flank)
    position_rad = position_rad[
        np.isin(position_rad, own_way_rad) | _visited(fit, flank, position_rad)
    ]
    if len(position_rad) < 2 or not seen_on(fit, flank, position_rad).any():
        return None
    rows = fit.wave_rows(position_rad, flank)
    sharp_rad = bumps.heights_rad(flank, position_rad)
    tooth_order = min((s.order for s in sources if s.kind == "mesh"), default=FEWEST_TEETH)
    teeth, of_sensors = np.zeros((2, len(fit.coefficients)))
    for wave in fit.waves:
        teeth[fit.columns[wave]] = not wave.is_guess and wave.order > (1 - SAME_ORDER) * tooth_order
        of_sensors[fit.columns[wave]][:2] = _sensor_share(fit, wave, setup, sources)
    error_rad = rows @ fit.coefficients + sharp_rad
    teeth_rad = rows @ (fit.coefficients * teeth) + sharp_rad
    own_rad = error_rad - rows @ (fit.coefficients * of_sensors)
    swing, long, short, own = (
        float(np.ptp(each_rad)) * ARCMIN_PER_RAD
        for each_rad in (error_rad, error_rad - teeth_rad, teeth_rad, own_rad)
    )
    top, bottom = error_rad.argmax(), error_rad.argmin()
    return _Profile(
        FlankError(swing, long, short),
        Curve(fit.shown_deg(position_rad), (error_rad - error_rad.mean()) * ARCMIN_PER_RAD),
        rows[top] - rows[bottom],
        min(own, swing),
        bool(sharp_rad[top] or sharp_rad[bottom]),
    )


def _visited(fit: Fit, flank: float, position_rad: Floats) -> Bools:
    against = fit.contact.seated_on(flank) & (fit.cells.direction != flank)
    return seen_on(fit, flank, position_rad) & bool(against.any())


def _sensor_share(fit: Fit, wave: Wave, setup: Setup, sources: list[Source]) -> float:
    amplitude_rad = fit.amplitudes(wave)[0]
    tolerance = SAME_ORDER + wave.order_sd / wave.order
    explained_rad = setup.sensor_error_rad(wave.order, sources[0].order, tolerance)
    return min(explained_rad / amplitude_rad, 1.0) if amplitude_rad else 0.0


def _may_be_rounding(fit: Fit, wave: Wave) -> bool:
    """A sensor's rounding beats with the sampling into waves that match no part."""
    amplitude_rad = float(np.linalg.norm(fit.phasors(wave)))
    return bool(wave.order_sd) and amplitude_rad < _ROUNDING_WAVE_COUNTS * fit.travel.count_rad


def faint_waves(fit: Fit, factor: float = 1.0) -> Component:
    fine = [w for w in fit.waves if _may_be_rounding(fit, w) and w.order > FINE_ORDER]
    height_rad = math.hypot(*(float(np.linalg.norm(fit.phasors(wave))) for wave in fine))
    cure = "State the tooth counts, or use finer sensors."
    return Component("faint waves that may be rounding", factor * height_rad, cure)


def _peaks(fit: Fit, sources: list[Source]) -> list[Peak]:
    peaks = []
    for wave in (wave for wave in fit.waves if not wave.is_guess):
        common_rad, differing_rad = fit.amplitudes(wave)
        amplitude_rad = math.hypot(common_rad, differing_rad)  # the root mean square of both flanks
        sd_rad = math.sqrt(np.diag(fit.covariance)[fit.columns[wave]][:PHASORS].sum() / 2)
        tolerance = wave.order_sd / 3 + SAME_ORDER * wave.order
        source, multiple = nearest_harmonic(wave.order, sources, tolerance) or (None, 1)
        # What may be rounding has to be clear, and to be passed more than once on a flank.
        suspect = _may_be_rounding(fit, wave) and source is None
        needed_sds = LIKELY_SDS if not suspect else CLEAR_SDS if _passes_twice(fit) else math.inf
        if wave.order >= _LEAST_CYCLES * fit.bin_order and amplitude_rad > needed_sds * sd_rad:
            leak = 2 * wave.moved_on(fit.half_play_rad)
            shared_rad = common_rad - leak * differing_rad
            peaks.append(Peak(wave.order, amplitude_rad, sd_rad, shared_rad, source, multiple))
    return sorted(peaks, key=lambda peak: -peak.amplitude_rad)


def _passes_twice(fit: Fit) -> bool:
    return bool(np.ptp(fit.cells.path_rad) > 1.8 * fit.span_rad)


def _name(peak: Peak, setup: Setup, sources: list[Source]) -> str:
    if peak.source is None:
        return "unknown source"
    name = peak.source.name
    accuracy_rad = setup.sensor_error_rad(peak.source.order, sources[0].order)
    if accuracy_rad and peak.source in (sources[0], sources[-1]):
        within = peak.amplitude_rad <= accuracy_rad
        name = f"{name} or its sensor" + (", within the sensor's accuracy" if within else "")
    return name if peak.multiple == 1 else f"{peak.multiple} × {name}"


def _spectrum(fit: Fit) -> Curve:
    flank = fit.contact.flank
    error_rad = fit.wave_rows(fit.position_rad, flank) @ fit.coefficients + fit.residual_rad
    for side in (1.0, -1.0):
        if (on := fit.contact.seated_on(side)).any():
            error_rad[on] -= error_rad[on].mean()
    # A Tukey window keeps a large low order from burying the small high ones.
    place = (fit.position_rad - fit.position_rad.min() + fit.travel.width_rad / 2) / fit.span_rad
    window = np.sin(np.pi / 2 * np.minimum(np.minimum(place, 1 - place) / FEW, 1)) ** 2
    order, amplitude_rad = spectrum(fit, error_rad, fit.weight * window)
    return Curve(order[1:], amplitude_rad[1:] * ARCMIN_PER_RAD)
