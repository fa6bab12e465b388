"""Backlash: the distance between the two flanks at the same position."""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.analysis.figures import Backlash, Curve, Reversal
from gearbench.analysis.robust import runs
from gearbench.analysis.thresholds import FEW, LEAST_SAMPLES
from gearbench.analysis.turning.adequacy import Adequacy
from gearbench.analysis.turning.biases import (
    BALANCE,
    closed_gap,
    gap_biases,
    hidden_by_hops_rad,
    lone_swing,
)
from gearbench.analysis.turning.bumps import Bumps
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.places import seen_on_both, travelled_rad
from gearbench.analysis.turning.terms import HALF_PLAY, WIND_UP
from gearbench.analysis.turning.transmission import faint_waves
from gearbench.analysis.turning.waves import FINE_ORDER, PHASORS, SENSOR_ORDERS
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Bools, Floats
from gearbench.units import ARCMIN_PER_RAD


@dataclass(frozen=True)
class Play:
    figures: Backlash
    budgets: dict[str, Budget]
    curve: Curve  # NaN where only one flank was seen
    u95_curve: Curve
    seen_deg: list[tuple[float, float]]  # the stretches in which both were
    seen_share: float


def measure_backlash(fit: Fit, bumps: Bumps, adequacy: Adequacy) -> Play | None:
    """None where the log has neither travel that was run both ways nor a crossing of the gap."""
    crosses = bool(np.any(fit.contact.flank != fit.cells.direction))
    directions = () if crosses and len(travelled_rad(fit, 1.0, -1.0)) < 2 else (1.0, -1.0)
    position_rad = travelled_rad(fit, *directions)
    if len(position_rad) < 2 or not fit.contact.on_both_flanks:
        return None
    seen = seen_on_both(fit, position_rad)
    rows = _gap_rows(fit, position_rad)
    mean_row = _gap_rows(fit, travelled_rad(fit, *directions, from_reversal=True)).mean(axis=0)
    # The output trails where the input drives, and leads where the output does.
    sign = 1.0 if mean_row @ fit.coefficients >= 0 else -1.0
    at_bumps_rad = bumps.extra_gap_rad(position_rad)
    extra_rad = at_bumps_rad + sign * hidden_by_hops_rad(fit)
    gap_rad = sign * (rows @ fit.coefficients + extra_rad)
    mean_rad = sign * float(mean_row @ fit.coefficients + extra_rad.mean())

    # An output that rattles across the whole gap shows the play as scatter, and not as two levels.
    biases = [*gap_biases(fit), adequacy.misfit(2 if adequacy.is_poor else 1)]
    biases.append(lone_swing(fit, bumps.covers(fit.position_rad)))
    biases.append(closed_gap(fit, gap_rad))
    # With much play, "the same position" is itself loose, and so is the travel run both ways.
    # The long waves change over about a radian, which is the scale of both.
    loose_rad = float(gap_rad.std()) * min(abs(fit.half_play_rad), 1.0)
    loose = "a play that is large beside the stroke", "Make the strokes longer."
    mean = Budget.of(*fit.components(mean_row), *biases)
    mean = mean.plus(Component(loose[0], loose_rad / max(fit.span_rad, 1.0), loose[1]))
    local = [
        *biases,
        Component(loose[0], 2 * loose_rad, loose[1]),
        faint_waves(fit),
        _tooth_to_tooth(fit),
    ]
    sds_rad = np.sqrt(np.sum(rows @ fit.covariance * rows, axis=1))
    blur_rad = 2 * bumps.doubt_rad * (at_bumps_rad != 0)
    tightest, least = _extreme(fit, -gap_rad, rows, sds_rad, seen, blur_rad)
    loosest, most = _extreme(fit, gap_rad, rows, sds_rad, seen, blur_rad)
    unproven = Component("a bump seen on one flank", bumps.unproven_rad, "Run more slowly.")
    budgets = {
        "backlash": mean,
        "backlash_min": least.plus(*local),
        "backlash_max": most.plus(*local, unproven),
    }
    budgets = {name: budget.scaled(ARCMIN_PER_RAD) for name, budget in budgets.items()}

    gap_arcmin = np.maximum(gap_rad, 0.0) * ARCMIN_PER_RAD
    position_deg = fit.shown_deg(position_rad)
    reversals, deviations_arcmin = _reversals(fit, sign, position_rad, gap_rad)
    mean_arcmin = max(mean_rad, 0.0) * ARCMIN_PER_RAD
    torques_nm = fit.cells.torque_nm[fit.contact.seated]
    wind_up_arcmin = abs(fit.value(WIND_UP)) * float(np.ptp(torques_nm)) * ARCMIN_PER_RAD
    is_wound_up = any(term.source == WIND_UP.source for term in fit.admitted)
    figures = Backlash(
        mean_arcmin=mean_arcmin,
        u95_arcmin=budgets["backlash"].u95,
        min_arcmin=min(float(gap_arcmin[tightest]), mean_arcmin),
        min_u95_arcmin=budgets["backlash_min"].u95,
        min_at_deg=float(position_deg[tightest]),
        max_arcmin=max(float(gap_arcmin[loosest]), mean_arcmin),
        max_u95_arcmin=budgets["backlash_max"].u95,
        max_at_deg=float(position_deg[loosest]),
        reversals=len(reversals),
        repeatability_arcmin=(
            float(np.std(deviations_arcmin, ddof=1)) if len(reversals) > 1 else None
        ),
        predicted_arcmin=None,
        each_reversal=reversals,
        wind_up_arcmin=wind_up_arcmin if is_wound_up else None,
    )
    local_sd_rad = Budget.of(*local).sd
    u95_arcmin = np.hypot(sds_rad, local_sd_rad) * mean.u95 / mean.sd * ARCMIN_PER_RAD
    return Play(
        figures,
        budgets,
        Curve(position_deg, np.where(seen, gap_arcmin, np.nan)),
        Curve(position_deg, np.where(seen, u95_arcmin, np.nan)),
        [(float(position_deg[a]), float(position_deg[b - 1])) for a, b in runs(seen)],
        float(seen.mean()),
    )


def _tooth_to_tooth(fit: Fit) -> Component:
    """A fine wave that differs between the flanks is taken for ringing, but may be play."""
    cure = "Run more slowly. What then remains is the shape of the teeth."
    return Component("play that varies within a tooth", fit.fine_play_rad / 2, cure)


def _extreme(
    fit: Fit, value_rad: Floats, rows: Floats, sds_rad: Floats, seen: Bools, blur_rad: Floats
) -> tuple[int, Budget]:
    """Where the value is highest among the places that were seen, and the doubt in that height."""
    top = int(np.argmax(np.where(seen, value_rad, -np.inf)))
    components = fit.components(rows[top])
    noise = components[0]
    # Another place, which was seen less well or not at all, may be higher still.
    reach_rad = float(np.max(value_rad + 2 * sds_rad) - value_rad[top]) / 2
    unseen_rad = math.sqrt(max(reach_rad**2 - float(sds_rad[top]) ** 2, 0.0))
    return top, Budget.of(
        *components,
        # An extreme tends to be a place where the noise helped.
        Component("noise in choosing the place", noise.sd, noise.cure, noise.dof),
        Component("places where the play was not seen well", unseen_rad, BALANCE),
        Component("the tip of a bump", float(blur_rad[top]), "Run more slowly, or log faster."),
    )


def _gap_rows(fit: Fit, position_rad: Floats) -> Floats:
    """Each row gives the gap at one position from the coefficients."""
    rows = np.zeros((len(position_rad), len(fit.coefficients)))
    rows[:, fit.columns[HALF_PLAY]] = 2.0
    for wave in fit.waves:
        shift_rad = _same_position_shift_rad(fit, wave.order, fit.phasors(wave))
        forward, reverse = (wave.at(position_rad + way * shift_rad, way) for way in (1.0, -1.0))
        rows[:, fit.columns[wave]][:, :PHASORS] = np.subtract(forward, reverse).T
    return rows


def _same_position_shift_rad(fit: Fit, order: float, phasors: Floats) -> float:
    """Where a wave stands on flank +1 when the train is "at the same position".

    With the output held, the gears nearer the input turn by up to the whole play. A fine wave then
    differs between the flanks only because it has moved on, which is not a change in play. So it
    is compared at the share of that shift that leaves the least difference. The teeth also
    make the output ring, which trails them in either direction, so their shift is left free.
    """
    if order <= SENSOR_ORDERS:
        return 0.0
    shifts_rad = np.linspace(0.0, fit.half_play_rad, 17)
    if order > FINE_ORDER:
        shifts_rad = np.linspace(-1, 1, 33) * math.pi / 2 / order
    common, differing = phasors[::2] - 1j * phasors[1::2]
    turned = np.exp(1j * order * shifts_rad)
    left = np.abs((common + differing) * turned - (common - differing) / turned)
    return float(shifts_rad[left.argmin()])


def _reversals(
    fit: Fit, sign: float, position_rad: Floats, gap_rad: Floats
) -> tuple[tuple[Reversal, ...], Floats]:
    """Each change of flank's own figure: the curve there, plus what the cells beside it say."""
    used = np.flatnonzero(fit.contact.seated)
    visit = np.cumsum(np.diff(fit.contact.flank[used], prepend=0) != 0)
    used = used[np.bincount(visit)[visit] >= LEAST_SAMPLES]
    flank = fit.contact.flank[used]
    firsts = np.flatnonzero(np.diff(flank, prepend=0))
    if len(firsts) < 2:
        return (), np.zeros(0)
    sizes = np.diff(firsts, append=len(used))
    visit = np.repeat(np.arange(len(firsts)), sizes)
    rank = np.arange(len(used)) - firsts[visit]

    def level_rad(distance: Floats) -> Floats:
        """The nearest tenth of each visit counts most."""
        weight = fit.weight[used] * np.exp(-distance / np.maximum(FEW * sizes, 2)[visit])
        return np.bincount(visit, weight * fit.residual_rad[used]) / np.bincount(visit, weight)

    ending_rad, starting_rad = level_rad(sizes[visit] - 1.0 - rank)[:-1], level_rad(1.0 * rank)[1:]
    before, after = used[firsts[1:] - 1], used[firsts[1:]]
    deviations_rad = sign * flank[firsts[1:]] * (starting_rad - ending_rad)
    places_rad = fit.position_rad[before]
    backlash_rad = np.interp(places_rad, position_rad, gap_rad) + deviations_rad
    columns = (
        (fit.cells.time_s[before] + fit.cells.time_s[after]) / 2,
        fit.shown_deg(places_rad),
        np.maximum(backlash_rad, 0.0) * ARCMIN_PER_RAD,
    )
    reversals = tuple(Reversal(*row) for row in np.round(np.column_stack(columns), 4).tolist())
    return reversals, deviations_rad * ARCMIN_PER_RAD
