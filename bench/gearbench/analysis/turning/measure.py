"""The figures and findings of a log in which both shafts turn."""

import numpy as np

from gearbench.analysis import caveats, events
from gearbench.analysis.backlash import measure_backlash
from gearbench.analysis.contact import find_contact
from gearbench.analysis.damage import runout_findings, tooth_findings
from gearbench.analysis.figures import (
    Curve,
    Curves,
    Measurement,
    Ratio,
)
from gearbench.analysis.fit import fit_train
from gearbench.analysis.ratio import measure_ratio
from gearbench.analysis.rows import prepare
from gearbench.analysis.setup import Setup
from gearbench.analysis.transmission import measure_transmission
from gearbench.log.model import Log, Shaft
from gearbench.units import ARCMIN_PER_RAD


def measure_turning(log: Log, input_shaft: Shaft, output_shaft: Shaft, setup: Setup) -> Measurement:
    rows = prepare(log, input_shaft, output_shaft)
    findings = events.gap_findings(log, rows)
    if still := caveats.stillness(rows):
        return Measurement(findings=still + findings)
    contact = find_contact(rows)
    fit = fit_train(contact, setup, rows.jumps) if contact else None
    ratio = measure_ratio(fit) if fit else None
    if fit is None or ratio is None:
        return Measurement(findings=[caveats.NOT_TOGETHER, *findings])
    sources = setup.sources(ratio[0])
    play = measure_backlash(fit)
    error = measure_transmission(fit, setup)
    backlash = play.figures if play else None
    findings += events.step_findings(log, rows, fit, sources)
    findings += tooth_findings(fit, sources)
    findings += runout_findings(error.peaks if error else [], setup, sources)
    findings += [] if play else [caveats.NO_REVERSAL]
    findings += caveats.fit_caveats(fit, backlash)
    loop_rad = rows.output.angle_rad - rows.input.angle_rad * fit.slope
    loop_rad -= fit.stepped_rad(rows.time_s)
    loop_rad -= np.mean(np.quantile(loop_rad, [0.1, 0.9]))
    curves = Curves(
        loop_arcmin_by_deg=Curve(np.degrees(rows.output.angle_rad), loop_rad * ARCMIN_PER_RAD),
        backlash_arcmin_by_deg=play.curve if play else None,
        backlash_u95_arcmin_by_deg=play.u95_curve if play else None,
        forward_error_arcmin_by_deg=error.forward if error else None,
        reverse_error_arcmin_by_deg=error.reverse if error else None,
        amplitude_arcmin_by_order=error.spectrum if error else None,
    )
    measured = Ratio(measured=ratio[0], u95=ratio[1])
    figures = error.figures if error else None
    return Measurement("turning", measured, backlash, figures, findings=findings, curves=curves)
