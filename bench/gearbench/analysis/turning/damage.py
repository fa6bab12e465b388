"""Findings about single parts: a damaged tooth, and a shaft or gear that runs out."""

from dataclasses import dataclass, replace

import numpy as np

from gearbench.analysis.figures import Finding
from gearbench.analysis.robust import (
    TURN_RAD,
    group_quantile,
    mad_sd,
    running_mean,
    runs,
)
from gearbench.analysis.setup import Setup
from gearbench.analysis.thresholds import FEW, LIKELY_SDS, STANDOUT_SDS, ZONES
from gearbench.analysis.turning.bumps import FOOT, Excursions, excursions, rattles
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.transmission import Peak
from gearbench.analysis.turning.usual import FEWEST_TEETH, RUNOUT_RAD
from gearbench.gears.orders import Source
from gearbench.units import ARCMIN_PER_RAD

# Eccentricity over pitch radius. Sound moulded and printed gears stay below this.
_RUNOUT_LIMIT = 0.005
_MOST_PHASES = 240
_LEAST_BUMP = 0.75  # of the least event, since several sightings are averaged


def runout_findings(peaks: list[Peak], setup: Setup, sources: list[Source]) -> list[Finding]:
    findings = []
    for peak in peaks:
        source = peak.source
        if source is None or source.kind != "shaft" or peak.multiple != 1:
            continue
        sensor_rad = setup.sensor_error_rad(source.order, sources[0].order)
        excess_rad = peak.shared_rad - sensor_rad - LIKELY_SDS * peak.sd_rad
        if excess_rad > max(_RUNOUT_LIMIT / peak.order - sensor_rad, RUNOUT_RAD):
            gears = " or ".join(gear.name for gear in source.gears) or "a gear on it"
            beyond = " That is more than the sensors' accuracy explains." if sensor_rad else ""
            message = (
                f"The output swings ±{peak.amplitude_rad * ARCMIN_PER_RAD:.1f}′ once per turn of "
                f"{source.name}.{beyond} Check whether the shaft is bent, or {gears} sits off "
                "centre."
            )
            findings.append(Finding("runout", message))
    return findings


@dataclass(frozen=True)
class _Fold:
    """The residual averaged in step with one part, where that shows a bump."""

    source: Source
    height_rad: float
    position_rad: float  # of one sighting
    share: float  # of the part's cycle that the bump lasts
    strength: float  # how much of the residual it explains
    count: int  # of bumps in a cycle


def tooth_findings(fit: Fit, sources: list[Source]) -> list[Finding]:
    """A damaged tooth is one short bump that comes back in step with its gear."""
    seen = excursions(fit)
    turning = [s for s in sources if s.gears or s.kind == "shaft"]
    folds = [fold for source in turning if (fold := _folded(fit, seen, source))]
    if not folds:
        return []
    # A bump on a fast part also repeats with each turn of the slower ones, but not the other way.
    strongest = max(fold.strength for fold in folds)
    strong = (fold for fold in folds if fold.strength > strongest / 2)
    fold = max(strong, key=lambda each: (each.source.order, len(each.source.gears)))
    # With its feet it lasts one tooth, which tells the two gears of a shaft apart.
    source = fold.source
    gears = sorted(source.gears, key=lambda g: abs(np.log(fold.share * g.teeth / (1 - FOOT))))
    mesh_orders = [each.order for each in sources if each.kind == "mesh"]
    teeth = min(mesh_orders) / source.order if mesh_orders else FEWEST_TEETH
    if fold.share * teeth > 2.5:  # too long for one tooth
        return []
    at_deg = float(fit.shown_deg(np.array([fold.position_rad]))[0])
    size = f"A bump of {abs(fold.height_rad) * ARCMIN_PER_RAD:.0f}′"
    place = f"as at {at_deg:.0f}° of the output"
    if fold.count > 1:
        times = f"{fold.count * source.order:.3g} times a turn of the output"
        message = f"{size} comes about {times}, {place}. Look for a gear that turns so often."
    else:
        when = "once per turn of" if source.kind == "shaft" else "in step with"
        suspect = gears[0].name if gears else "the gear on that shaft"
        other = f" (less likely, {gears[1].name})" if len(gears) > 1 else ""
        message = (
            f"{size} comes {when} {source.name}, {place}. Look for a chipped tooth or debris on "
            f"{suspect}{other}."
        )
    return [Finding("tooth_damage", message)]


def _folded(fit: Fit, seen: Excursions, source: Source) -> _Fold | None:
    """Synchronous averaging, with medians."""
    period_rad = TURN_RAD / source.order
    phases = int(min(_MOST_PHASES, period_rad / fit.travel.width_rad))
    if phases < ZONES:
        return None
    turns, phase = np.divmod(fit.position_rad / period_rad, 1.0)
    zone = np.minimum((phase * phases).astype(np.intp), phases - 1)
    passage = fit.cells.stroke * (np.ptp(turns) + 1) + turns - turns.min()
    # One sighting may be a knock on the table. Landings after a crossing make small bumps too.
    crosses = not fit.contact.follows(fit.cells.direction)
    least_sightings, margin = 2 + crosses, _LEAST_BUMP * (1 + crosses)
    folds = []
    for flank in (1.0, -1.0):
        # The knock of taking up the play repeats at each end of the travel.
        on = seen.usable & (seen.flank == flank) & (fit.cells.unsettled < FEW)
        lower, middle, upper = (
            group_quantile(zone[on], seen.residual_rad[on], phases, q) for q in (0.25, 0.5, 0.75)
        )
        sightings = np.unique(passage[on] * phases + zone[on]).astype(np.intp) % phases
        counts = np.bincount(sightings, minlength=phases)
        least_rad = max(STANDOUT_SDS * mad_sd(middle[counts > 0]), margin * fit.least_event_rad)
        least_rad = max(least_rad, LIKELY_SDS * fit.ringing_rad)
        raised = (counts >= least_sightings) & ((lower > least_rad / 2) | (upper < -least_rad / 2))
        raised &= (np.abs(middle) > least_rad) & (np.abs(running_mean(middle, 1)) > least_rad / 2)
        if rattles(fit, raised[zone]):  # flight makes bumps too, but only into the gap
            raised &= middle * flank * fit.half_play_rad > 0
        if on.sum() < phases or not raised.any():
            continue
        top = int(np.argmax(np.abs(middle) * raised))
        centred = np.roll(middle / middle[top], phases // 2 - top)
        start, stop = next(run for run in runs(centred > FOOT) if run[0] <= phases // 2 < run[1])
        count = sum(centred[a:b].max() > 1 - FOOT for a, b in runs(centred > FOOT / 2))
        strength = float(np.sum((middle**2 * np.bincount(zone[on], minlength=phases))[raised]))
        at_rad = float(fit.position_rad[on][zone[on] == top][0])
        share = (stop - start) / phases
        folds.append(_Fold(source, float(middle[top]), at_rad, share, strength, count))
    if not folds:
        return None
    highest = max(folds, key=lambda fold: abs(fold.height_rad))
    return replace(highest, strength=sum(fold.strength for fold in folds))
