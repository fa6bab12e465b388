"""Waves over position: those that a train's parts and sensors must make, and how large they are."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gearbench.analysis.setup import SAME_ORDER, SENSOR_HARMONICS, WORST_ACCURACY_RAD, Setup
from gearbench.analysis.thresholds import LEAST_NOISE_RAD, LIKELY_SDS
from gearbench.analysis.turning.terms import Admission, Sites, Term
from gearbench.analysis.turning.usual import (
    MESH_ERROR_RAD,
    PLAY_VARIATION,
    RUNOUT_RAD,
    STEEPEST_MESH,
)
from gearbench.arrays import Floats
from gearbench.gears.orders import Source

# A belt of unknown length is taken to go round as one of these does, per turn of its larger pulley.
_BELT_TURNS = (0.25, 0.4, 0.6, 0.8)
FEW_CYCLES = 4  # over the travel: a longer wave is hard to tell from a slope and a bend

PHASORS = 4  # the columns of a wave whose order is known
SENSOR_ORDERS = 8.5  # the output sensor's own error lies below this order
FINE_ORDER = 30  # above this lie teeth, ringing, and rounding that beats with the sampling

WHOLE_TURNS = "Turn the output further, a full turn or more each way."


@dataclass(frozen=True, kw_only=True, eq=False)
class Wave(Term):
    """Cosine and sine of `order` × position, then both again times the flank.

    The first pair is transmission error. The second is play that varies with position.
    """

    source: str = "error that varies with position"
    cure: str = WHOLE_TURNS
    order: float
    play_sd: float = 0.0  # the prior of the second pair
    expected: bool = True  # else it was found in the log
    is_guess: bool = False  # it stands in for a long wave of unknown order
    # Where the order is fitted too: the last coefficients, which give a fifth column, the
    # derivative by order (Gauss-Newton), and that column's prior.
    last: tuple[float, ...] = ()
    order_sd: float = 0.0

    def columns(self, sites: Sites) -> list[Floats]:
        columns = self.at(sites.position_rad, sites.flank)
        if self.last:
            a, b, c, d = self.last
            turned = b * columns[0] - a * columns[1] + d * columns[2] - c * columns[3]
            columns.append(sites.position_rad * turned)
        return columns

    def at(self, position_rad: Floats, flank: Floats | float) -> list[Floats]:
        turns = position_rad * (self.order / math.tau)
        # Single precision is many times faster, and ample once whole turns are taken out.
        phase = (math.tau * (turns - np.rint(turns))).astype(np.float32)
        cosine, sine = np.cos(phase).astype(float), np.sin(phase).astype(float)
        return [cosine, sine, cosine * flank, sine * flank]

    def moved_on(self, half_play_rad: float) -> float:
        """The share of it that can differ between the flanks only because its shaft has turned."""
        return min(self.order * abs(half_play_rad), 1.0)

    def prior_sds(self, admitted: bool) -> list[float]:
        common = super().prior_sds(admitted)
        return common * 2 + [self.play_sd] * 2 + [self.order_sd] * bool(self.last)


def expected_waves(
    setup: Setup, ratio: float, half_play_rad: float, bin_order: float, highest_order: float
) -> list[Wave]:
    """Once a turn of each shaft and tooth, and the harmonics of each sensor."""
    sources = setup.sources(ratio)
    input_accuracy_rad, output_accuracy_rad = setup.accuracies_rad
    turns = sources[0].order
    sensors = [
        Wave(order=n * order, sd=SENSOR_HARMONICS[n] * accuracy_rad / 2 / order)
        for order, accuracy_rad in ((1.0, output_accuracy_rad), (turns, input_accuracy_rad))
        for n in (1, 2)
    ]
    parts = [wave for source in sources for wave in _of_part(source, half_play_rad, bin_order)]
    waves = _merged([*sensors, *parts])
    waves += [wave for wave in _further_harmonics(setup, bin_order) if not _twin(wave, waves)]
    if all(abs(wave.order / bin_order - 1) > 1 / 2 for wave in waves):
        # An unknown part can bend the error in a wave too long to be found. Its prior grows from
        # nothing to what the log shows.
        waves.append(Wave(order=bin_order, sd=LEAST_NOISE_RAD, is_guess=True))
    # What is fixed to a faster shaft has moved on between the flanks, by up to the play.
    return [
        replace(w, play_sd=math.hypot(w.play_sd, w.sd * w.moved_on(half_play_rad)))
        if w.order > 2
        else w
        for w in waves
        if w.order < highest_order
    ]


def _of_part(source: Source, half_play_rad: float, bin_order: float) -> list[Wave]:
    order = source.order
    if source.kind == "mesh":
        sd_rad = min(MESH_ERROR_RAD, STEEPEST_MESH / order)
        # A tooth's error is no pure sine. Over a few teeth its overtone is too long to be found.
        multiples = (1, 2) if order < FEW_CYCLES * bin_order else (1,)
        return [
            Wave(order=n * order, sd=sd_rad / n**2, play_sd=sd_rad / (2 * n) ** 2)
            for n in multiples
        ]
    runout_rad = RUNOUT_RAD / max(order, 1.0) if source.kind == "shaft" else RUNOUT_RAD / 2
    play_rad = PLAY_VARIATION * abs(half_play_rad) / max(order / SENSOR_ORDERS, 1.0)
    if source.kind == "unknown belt":
        orders = [order * turns for turns in _BELT_TURNS if order * turns < 2 * bin_order]
        name, cure = "a belt's own period", "State `belt_teeth`, or turn the output further."
        return [
            Wave(source=name, cure=cure, order=each, sd=runout_rad, is_guess=True)
            for each in orders
        ]
    return [Wave(order=order, sd=runout_rad, play_sd=play_rad * (source.kind == "shaft"))]


def _further_harmonics(setup: Setup, bin_order: float) -> list[Wave]:
    """A poor sensor's third and fourth harmonics, which on about one turn pass for ratio error."""
    sensor = setup.sensors[1]
    accuracy_rad = sensor.accuracy_rad if sensor else WORST_ACCURACY_RAD
    if accuracy_rad < WORST_ACCURACY_RAD / 4:
        return []
    sds_rad = {float(n): share * accuracy_rad / 2 for n, share in SENSOR_HARMONICS.items() if n > 2}
    if sensor and bin_order > 1:  # part of a turn cannot show that they are absent
        return [Wave(order=order, sd=sd_rad / 2) for order, sd_rad in sds_rad.items()]
    return [
        Wave(order=order, sd=0.0, admission=Admission(sd_rad, LIKELY_SDS))
        for order, sd_rad in sds_rad.items()
    ]


def _twin(wave: Wave, waves: list[Wave]) -> Wave | None:
    return next((w for w in waves if abs(w.order / wave.order - 1) < SAME_ORDER), None)


def _merged(waves: list[Wave]) -> list[Wave]:
    merged: list[Wave] = []
    for wave in waves:
        if twin := _twin(wave, merged):
            sd, play_sd = math.hypot(twin.sd, wave.sd), math.hypot(twin.play_sd, wave.play_sd)
            merged[merged.index(twin)] = replace(twin, sd=sd, play_sd=play_sd)
        else:
            merged.append(wave)
    return merged


def nearest_harmonic(
    order: float, sources: list[Source], tolerance: float
) -> tuple[Source, int] | None:
    """The part that turns at this order or a whole fraction of it: the lowest multiple wins."""
    matches = []
    for source in sources:
        multiple = round(order / source.order)
        near = 1 <= multiple < SENSOR_ORDERS and abs(multiple * source.order - order) <= tolerance
        if near and source.kind != "unknown belt":
            matches.append((multiple, -source.order, source))
    if not matches:
        return None
    multiple, _, source = min(matches, key=lambda match: match[:2])
    return source, multiple
