"""Findings about what a turning log could not tell, and what would have told it."""

import numpy as np

from gearbench.analysis.figures import Finding
from gearbench.analysis.findings import angle_text, listed
from gearbench.analysis.thresholds import FEW, LEAST_NOISE_RAD, MOST
from gearbench.analysis.turning.adequacy import Adequacy
from gearbench.analysis.turning.backlash import Play
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.terms import LAG

_NO_REVERSAL = Finding(
    "no_reversal",
    "No travel was run both ways, so there is no backlash figure. Turn forward, then back over "
    "the same angle, a few times.",
)


def caveats(fit: Fit, play: Play | None) -> list[Finding]:
    findings = [] if play else [_NO_REVERSAL]
    if not fit.covers_a_turn:
        message = (
            f"The output covered only {np.degrees(fit.span_rad):.3g}°. Once-a-turn error then "
            "passes for ratio error, which widens the ratio's interval, and the other figures "
            "hold for this travel alone. Turn a full turn each way if the joint allows it."
        )
        findings.append(Finding("short_travel", message))
    if play is None:
        return findings
    if play.seen_share < MOST:
        where = listed([f"{low:.0f}° to {high:.0f}°" for low, high in play.seen_deg], "places")
        message = (
            f"Weight or inertia held one flank for much of the travel. The play was seen only from "
            f"{where}, and the intervals allow only for the usual variation elsewhere. Balance the "
            "output to see it all."
        )
        findings.append(Finding("one_position", message))
    if play.budgets["backlash"].contributions()[0].source == LAG.source and fit.cells.at_one_speed:
        message = (
            "The strokes ran at about one speed, so sensor lag cannot be told from backlash, and "
            f"the interval is wider for it. {LAG.cure}"
        )
        findings.append(Finding("single_speed", message))
    if fit.travel.undithered_rad > max(FEW * fit.travel.count_rad, LEAST_NOISE_RAD):
        message = (
            "The rows fell in step with an encoder's counts, so rounding did not average out and "
            "the interval is wider for it. Run at a slightly different speed."
        )
        findings.append(Finding("in_step", message))
    if fit.contact.in_gap.mean() > FEW:
        message = (
            "The flanks were apart for much of the travel, which widens the interval. Put a light "
            "drag on the driven shaft, and reverse gently."
        )
        findings.append(Finding("lost_contact", message))
    return findings


def poor_fit(adequacy: Adequacy) -> Finding:
    widened = "The intervals are wider to cover that, and no part is blamed."
    if adequacy.disagrees or adequacy.overshoots:
        apart = angle_text(adequacy.apart_rad)
        seen = f"Strokes that ran the same way are {apart} apart at the same place."
        if not adequacy.disagrees:
            seen = "For a part of the log, the output was further out than its flanks allow."
        cure = "Something may slip or lose counts: check the couplings, and run more slowly."
        return Finding("poor_fit", f"{seen} {widened} {cure}", "inconclusive")
    if adequacy.is_structured:
        seen = f"The output strays about ±{angle_text(2 * adequacy.structure_rad)} from the model."
    else:
        seen = "The fit did not settle on one answer."
    cure = "Look for a load that changes, a soft or loose mount, or a sensor that is read late."
    return Finding("poor_fit", f"{seen} {widened} {cure}")
