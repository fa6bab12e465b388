"""Findings about the steps of a fit: slip, a channel set to zero, or turns lost in a hole."""

import numpy as np

from gearbench.analysis.figures import Finding
from gearbench.analysis.findings import SLIP_CAUSES, angle_text, each_slip, moment, rezeroed
from gearbench.analysis.prepare.rows import Hole, Jump, Rows, off_zero_rad
from gearbench.analysis.thresholds import CLEAR_SDS, FEW
from gearbench.analysis.turning.adequacy import Adequacy
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.terms import CREEP, HALF_PLAY, Step
from gearbench.analysis.turning.usual import LOOSEST_PLACE, LOOSEST_TRAIN_RAD
from gearbench.fixture.model import Side
from gearbench.gears.orders import Source
from gearbench.log.model import Log, Shaft


def step_findings(
    log: Log, rows: Rows, fit: Fit, adequacy: Adequacy, sources: list[Source]
) -> list[Finding]:
    findings = []
    slips: list[tuple[float, float]] = []
    zeroings = [jump for jump in rows.jumps if jump.to_zero]
    # In a poor fit, the output may rattle across all of its gap.
    rattle_rad = fit.play_rad + 2 * adequacy.structure_rad
    least_rad = max(fit.least_event_rad, rattle_rad * adequacy.is_structured)
    for step in fit.steps:
        after = int(np.searchsorted(fit.cells.time_s, step.time_s))
        start_s, end_s = fit.cells.time_s[[after - 1, after]]
        jumps = [jump for jump in rows.jumps if start_s < jump.time_s <= end_s]
        size_rad = fit.value(step)
        size_rad += sum(j.size_rad * (1 if j.side == "output" else -fit.slope) for j in jumps)
        hole = next((h for h in rows.holes if h.start_s < end_s and h.end_s > start_s), None)
        if any(jump.to_zero for jump in jumps) or abs(size_rad) < least_rad:
            continue
        if hole and _may_have_wrapped(log, fit, size_rad):
            findings.append(_ambiguous_hole(log, hole))
        elif not log.from_board and (zeroing := _unspliced_zeroing(log, rows, fit, step, size_rad)):
            zeroings.append(zeroing)
        elif _may_be_crossing(fit, step, size_rad):
            findings.append(_slip_or_crossing(log, step, size_rad))
        else:
            slips.append((step.time_s, size_rad))
    findings = list({finding.code: finding for finding in reversed(findings)}.values())
    findings += rezeroed(log, sorted(zeroings, key=lambda jump: jump.time_s))
    return findings + _slip_findings(log, fit, adequacy, sorted(slips), sources)


def _may_be_crossing(fit: Fit, step: Step, size_rad: float) -> bool:
    """Where the log shows no play, a step of about a play's size proves nothing."""
    least_rad = max(FEW * abs(size_rad), CLEAR_SDS * 2 * fit.sd(HALF_PLAY))
    shows_play = fit.contact.on_both_flanks and fit.play_rad > least_rad
    return not step.spliced and not shows_play and abs(size_rad) < LOOSEST_TRAIN_RAD


def _slip_or_crossing(log: Log, step: Step, size_rad: float) -> Finding:
    message = (
        f"The output shifted by {angle_text(size_rad)} at {moment(log, step.time_s)}. It may have "
        "crossed its play, or it may have slipped. Run it back over the same travel, with the "
        "output balanced, to tell which."
    )
    return Finding("poor_fit", message, "inconclusive")


def _slip_findings(
    log: Log, fit: Fit, adequacy: Adequacy, slips: list[tuple[float, float]], sources: list[Source]
) -> list[Finding]:
    messages = []
    look = f"Look for {SLIP_CAUSES}."
    if slips:
        hint = _jumped_tooth(slips[0][1], sources, fit.least_event_rad) or look
        messages.append(f"The output slipped {each_slip(log, slips)}. {hint}")
    if CREEP in fit.admitted:
        total_rad = fit.value(CREEP) * float(np.ptp(fit.cells.path_rad))
        messages.append(f"The output crept {angle_text(total_rad)} over the whole log. {look}")
    play_rad = max(fit.travel.play_rad, fit.play_rad)
    widest_rad = LOOSEST_PLACE * play_rad if play_rad > fit.least_event_rad else np.inf
    wanders = adequacy.apart_rad > min(widest_rad, LOOSEST_TRAIN_RAD + play_rad)
    if (adequacy.disagrees or adequacy.overshoots) and wanders and not messages:
        messages.append(
            f"Strokes that ran the same way are {angle_text(adequacy.apart_rad)} apart at the same "
            f"place, which is more than the play. {look}"
        )
    return [Finding("slip", message, "fail") for message in messages]


def _unspliced_zeroing(log: Log, rows: Rows, fit: Fit, step: Step, size_rad: float) -> Jump | None:
    """A rezeroing near zero, or in a hole, is a possible move: it takes both shafts to see it."""
    first, last = np.searchsorted(
        log.time_s, fit.cells.time_s.take([step.start, step.stop], mode="clip")
    )
    sides: tuple[tuple[Side, Shaft | None, float, float], ...] = (
        ("output", log.output, size_rad, rows.output.jitter_rad),
        ("input", log.input, -size_rad / fit.slope, rows.input.jitter_rad),
    )
    for side, shaft, leap_rad, jitter_rad in sides:
        if shaft and last > first and abs(leap_rad) > 2 * jitter_rad:
            moves_rad = np.diff(shaft.angle_rad[first : last + 1])
            misfits_rad = np.abs(moves_rad - np.median(moves_rad) - leap_rad)
            nearest = int(misfits_rad.argmin())
            row, own_move_rad = int(first) + nearest + 1, abs(float(moves_rad[nearest]) - leap_rad)
            in_hole = any(hole.end_s == log.time_s[row] for hole in rows.holes)
            sudden = in_hole or misfits_rad[nearest] < abs(leap_rad) / 2
            slack_rad = min(own_move_rad, abs(leap_rad)) + jitter_rad / 2
            if sudden and off_zero_rad(shaft, row) <= slack_rad:
                return Jump(side, float(log.time_s[row]), leap_rad, own_move_rad, to_zero=True)
    return None


def _may_have_wrapped(log: Log, fit: Fit, size_rad: float) -> bool:
    shafts = ((log.input, abs(fit.slope)), (log.output, 1.0))
    return any(s and s.wrap_rad and abs(size_rad) > s.wrap_rad * scale / 2 for s, scale in shafts)


def _ambiguous_hole(log: Log, hole: Hole) -> Finding:
    message = (
        f"A sensor that wraps went more than half its range in the hole at "
        f"{moment(log, hole.start_s)}, so slip there cannot be ruled out. Record the test again, "
        "or judge one side of the hole with --start or --end."
    )
    return Finding("data_gap", message, "inconclusive")


def _jumped_tooth(size_rad: float, sources: list[Source], within_rad: float) -> str:
    for source in sources:
        tooth_rad = 2 * np.pi / source.order
        miss_rad = abs(abs(size_rad) - tooth_rad)
        if source.kind == "mesh" and miss_rad < min(within_rad, FEW * tooth_rad):
            return (
                f"That is one tooth of {source.name}: check its centre distance and its load. "
                "A loose coupling or lost counts can look the same."
            )
    return ""
