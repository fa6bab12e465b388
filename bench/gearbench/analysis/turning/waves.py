"""Waves over position: those that a train's parts and sensors must make, and how large they are."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gearbench.analysis.setup import WORST_ACCURACY_RAD, Setup
from gearbench.analysis.turning.terms import LIKELY_SDS, Admission, Sites, Term
from gearbench.arrays import Floats
from gearbench.gears.orders import Source
from gearbench.units import ARCMIN_PER_RAD

# Priors, as standard deviations of a sine's coefficient. They suit moulded and printed gears.
_RUNOUT_RAD = 4 / ARCMIN_PER_RAD  # at the gear's own shaft
_MESH_RAD = 2 / ARCMIN_PER_RAD
_STEEPEST_MESH = 0.02  # the most that a tooth changes the ratio by, as it passes
_PLAY_VARIATION = 0.08  # once a turn of a slow shaft, as a share of the play
# A belt of unknown length is taken to go round as one of these does, per turn of its larger pulley.
_BELT_TURNS = (0.25, 0.4, 0.6, 0.8)
_FEW_CYCLES = 4

SENSOR_ORDERS = 8.5  # the output sensor's own error lies below this order
FINE_ORDER = 30  # above this lie teeth, ringing, and rounding that beats with the sampling
SAME_ORDER = 2e-3  # orders nearer than this share are one

_WHOLE_TURNS = "Turn the output further, a full turn or more each way."


@dataclass(frozen=True, kw_only=True, eq=False)
class Wave(Term):
    """Cosine and sine of `order` × position, then both again times the flank.

    The first pair is transmission error. The second is play that varies with position.
    """

    source: str = "error that varies with position"
    cure: str = _WHOLE_TURNS
    order: float
    play_sd: float = 0.0  # the prior of the second pair
    expected: bool = True  # else it was found in the log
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
        Wave(order=1.0, sd=output_accuracy_rad / 2),
        Wave(order=2.0, sd=output_accuracy_rad / 4),
        Wave(order=turns, sd=input_accuracy_rad / 2 / turns),
        Wave(order=2 * turns, sd=input_accuracy_rad / 4 / turns),
    ]
    parts = [wave for source in sources for wave in _of_part(source, half_play_rad, bin_order)]
    waves = _merged([*sensors, *parts])
    waves += [wave for wave in _further_harmonics(setup, bin_order) if not _twin(wave, waves)]
    # What is fixed to a faster shaft has moved on between the flanks, by up to the play.
    return [
        replace(w, play_sd=math.hypot(w.play_sd, w.sd * min(w.order * abs(half_play_rad), 1.0)))
        if w.order > 2.5
        else w
        for w in waves
        if w.order < highest_order
    ]


def _of_part(source: Source, half_play_rad: float, bin_order: float) -> list[Wave]:
    order = source.order
    if source.kind == "mesh":
        sd_rad = min(_MESH_RAD, _STEEPEST_MESH / order)
        # A tooth's error is no pure sine. Over a few teeth its overtone is too long to be found.
        multiples = {1: 1.0, 2: 1 / 3} if order < _FEW_CYCLES * bin_order else {1: 1.0}
        return [
            Wave(order=n * order, sd=share * sd_rad, play_sd=share * sd_rad / 4)
            for n, share in multiples.items()
        ]
    runout_rad = _RUNOUT_RAD / max(order, 1.0) if source.kind == "shaft" else _RUNOUT_RAD / 2
    play_rad = _PLAY_VARIATION * abs(half_play_rad) / max(order / SENSOR_ORDERS, 1.0)
    if source.kind == "unknown belt":
        orders = [order * turns for turns in _BELT_TURNS if order * turns < 2 * bin_order]
        name, cure = "a belt's own period", "State `belt_teeth`, or turn the output further."
        return [Wave(source=name, cure=cure, order=each, sd=runout_rad) for each in orders]
    return [Wave(order=order, sd=runout_rad, play_sd=play_rad * (source.kind == "shaft"))]


def _further_harmonics(setup: Setup, bin_order: float) -> list[Wave]:
    """A poor sensor's third and fourth harmonics, which on about one turn pass for ratio error."""
    sensor = setup.sensors[1]
    accuracy_rad = sensor.accuracy_rad if sensor else WORST_ACCURACY_RAD
    if accuracy_rad < WORST_ACCURACY_RAD / 4:
        return []
    sd_rad = accuracy_rad / 40
    if sensor and bin_order > 1:  # part of a turn cannot show that they are absent
        return [Wave(order=order, sd=sd_rad) for order in (3.0, 4.0)]
    admission = Admission(2 * sd_rad, LIKELY_SDS)
    return [Wave(order=order, sd=sd_rad / 20, admission=admission) for order in (3.0, 4.0)]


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
        near = 1 <= multiple <= 8 and abs(multiple * source.order - order) <= tolerance
        if near and source.kind != "unknown belt":
            matches.append((multiple, -source.order, source))
    if not matches:
        return None
    multiple, _, source = min(matches, key=lambda match: match[:2])
    return source, multiple
