"""The figures and findings of a log in which both shafts turn."""

from dataclasses import replace

import numpy as np

from gearbench.analysis import findings as words
from gearbench.analysis.corrections import may_hide_play
from gearbench.analysis.figures import Curve, Curves, Finding, Measurement, Ratio
from gearbench.analysis.load import health
from gearbench.analysis.load.results import LoadResults
from gearbench.analysis.load.series import TimeSeries
from gearbench.analysis.prepare.cells import reduce_to_cells
from gearbench.analysis.prepare.rows import Rows, prepare
from gearbench.analysis.prepare.stalls import Stall, find_stalls, longest_free_part
from gearbench.analysis.prepare.strokes import find_strokes
from gearbench.analysis.setup import Setup
from gearbench.analysis.thresholds import FEW, MOST
from gearbench.analysis.turning.adequacy import check_fit
from gearbench.analysis.turning.backlash import measure_backlash
from gearbench.analysis.turning.bumps import find_bumps
from gearbench.analysis.turning.caveats import caveats, poor_fit
from gearbench.analysis.turning.damage import runout_findings, tooth_findings
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.ratio import measure_ratio
from gearbench.analysis.turning.search import search
from gearbench.analysis.turning.slip import step_findings
from gearbench.analysis.turning.solver import Problem
from gearbench.analysis.turning.transmission import measure_transmission
from gearbench.analysis.turning.varying import Linkage, find_linkage
from gearbench.arrays import Floats
from gearbench.log.model import Log, Shaft
from gearbench.units import ARCMIN_PER_RAD

_NOT_TOGETHER = Finding(
    "short_travel",
    "The shafts never turned together far enough to measure anything. Check the couplings and that "
    "the right columns were read, then turn the output a full turn each way.",
)


def measure_turning(log: Log, input_shaft: Shaft, output_shaft: Shaft, setup: Setup) -> Measurement:
    rows = prepare(log, input_shaft, output_shaft)
    findings = words.gap_findings(log, rows)
    if still := words.stillness(rows):
        return Measurement(findings=still + findings)
    strokes = find_strokes(rows)
    if stalls := find_stalls(rows, strokes) if strokes else []:
        findings.append(_stalled(log, rows, stalls[0]))
        rows = rows[longest_free_part(rows, stalls)]
    linkage = find_linkage(rows, setup)
    if linkage is None:
        found = _measured(log, rows, setup)
    elif linkage.turns_back:
        found = Measurement("turning", findings=[linkage.finding])
    else:
        found = _with_variation(_measured(log, linkage.straightened(rows), setup), linkage)
    return replace(found, findings=findings + found.findings)


def _measured(log: Log, rows: Rows, setup: Setup) -> Measurement:
    strokes = find_strokes(rows)
    travel = reduce_to_cells(rows, strokes, _torque_nm(log, rows)) if strokes else None
    if travel is None:
        return Measurement(findings=[_NOT_TOGETHER])
    hypothesis = search(Problem(travel, setup, rows.jumps))
    fit = hypothesis.fit
    bumps = find_bumps(fit)
    adequacy = check_fit(hypothesis, bumps)
    if (measured := measure_ratio(fit, adequacy)) is None:
        return Measurement(findings=[_NOT_TOGETHER])
    ratio, ratio_budget = measured
    play = measure_backlash(fit, bumps, adequacy)
    error = measure_transmission(fit, bumps, adequacy, setup)

    sources = setup.sources(ratio)
    findings = step_findings(log, rows, fit, adequacy, sources)
    # Where the gap is hidden, a bump or a wave may be a crossing of it.
    is_hidden = fit.gap_closes or (play and may_hide_play(play.figures, setup.fixture))
    if not (adequacy.is_poor or is_hidden or setup.follows_a_loop):
        findings += tooth_findings(fit, sources)
        findings += runout_findings(error.peaks if error else [], setup, sources)
    elif adequacy.is_poor and not any(finding.code in ("slip", "poor_fit") for finding in findings):
        findings.append(poor_fit(adequacy))
    budgets = {"ratio": ratio_budget} | (play.budgets if play else {})
    return Measurement(
        "turning",
        Ratio(measured=ratio, u95=ratio_budget.u95),
        play.figures if play else None,
        error.figures if error else None,
        budgets=budgets | ({"transmission_error": error.budget} if error else {}),
        findings=findings + caveats(fit, play),
        curves=Curves(
            loop_arcmin_by_deg=_loop(rows, fit),
            backlash_arcmin_by_deg=play.curve if play else None,
            backlash_u95_arcmin_by_deg=play.u95_curve if play else None,
            forward_error_arcmin_by_deg=error.forward if error else None,
            reverse_error_arcmin_by_deg=error.reverse if error else None,
            amplitude_arcmin_by_order=error.spectrum if error else None,
        ),
    )


def _torque_nm(log: Log, rows: Rows) -> Floats:
    """At each row, from a sound sensor on either shaft: only its changes matter. Else zero."""
    angle = TimeSeries(rows.time_s, rows.input.angle_rad)
    for channel in (health.OUTPUT_TORQUE, health.INPUT_TORQUE):
        # What is wrong with a sensor is said with the figures under load.
        if torque := health.torque_readings(LoadResults(), log, channel, angle, running=True):
            return torque.at(rows.time_s)
    return np.zeros(len(rows.time_s))


def _loop(rows: Rows, fit: Fit) -> Curve:
    loop_rad = rows.output.angle_rad - rows.input.angle_rad * fit.slope
    loop_rad -= fit.stepped_rad(rows.time_s)
    loop_rad -= np.mean(np.quantile(loop_rad, [FEW, MOST]))
    return Curve(np.degrees(rows.output.angle_rad), loop_rad * ARCMIN_PER_RAD)


def _stalled(log: Log, rows: Rows, stall: Stall) -> Finding:
    at_deg = np.degrees(rows.output.angle_rad[stall.start])
    message = (
        f"The output stalled at {at_deg:.0f}° at {words.moment(log, rows.time_s[stall.start])}, "
        f"while the input went on for another {words.angle_text(stall.lost_rad)} of output. The "
        "figures leave that out. Keep the strokes clear of the end stops, and check what gave way."
    )
    return Finding("slip", message, "fail")


def _with_variation(found: Measurement, linkage: Linkage) -> Measurement:
    """The ratio is then the mean over the travel, and transmission error has no meaning."""
    if found.ratio.measured is None:
        return replace(found, findings=[linkage.finding])
    budgets = {name: each for name, each in found.budgets.items() if name != "transmission_error"}
    budgets["ratio"] = budgets["ratio"].plus(linkage.variation(found.ratio.measured))
    curves = Curves(
        found.curves.loop_arcmin_by_deg,
        found.curves.backlash_arcmin_by_deg,
        found.curves.backlash_u95_arcmin_by_deg,
    )
    kept = [f for f in found.findings if f.code not in ("runout", "tooth_damage", "short_travel")]
    return replace(
        found,
        ratio=replace(found.ratio, u95=budgets["ratio"].u95),
        transmission_error=None,
        budgets=budgets,
        findings=[linkage.finding, *kept],
        curves=curves,
    )
