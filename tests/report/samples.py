"""Results built by hand, so that these tests do not move with the estimator."""

from dataclasses import fields, replace

import numpy as np

from gearbench.analysis.figures import (
    Backlash,
    Curve,
    Curves,
    Finding,
    FlankError,
    Load,
    Order,
    Ratio,
    Reversal,
    TransmissionError,
)
from gearbench.log.model import Log, Shaft
from gearbench.verdict.result import Check, LogSummary, Result

AWKWARD_TEXT = '=1+1 <b>"A&B"</b> [red]:tada: \x1b[2J\u202e Größe 齿轮'
AWKWARD_TEXT_SHOWN = '=1+1 <b>"A&B"</b> [red]:tada: \\x1b[2J\\u202e Größe 齿轮'
SLIP = Finding("slip", "The output jumped by one tooth at 12 s.", "fail")
LOAD = Load(4.1, 0.2, 2.2, 0.1, 3.5, 0.07, 0.812, 0.011, 0.85, 14.2, 0.9, 310.0, 25.0)


def result_with(backlash_arcmin=21.4, *, reversals=5, **changes):
    """A unit held to 30 arcmin, whose loosest position is 2.6 arcmin over its mean."""
    loosest = backlash_arcmin + 2.6
    verdict = "pass" if loosest + 0.6 <= 30 else "fail" if loosest - 0.6 > 30 else "inconclusive"
    each = tuple(Reversal(n + 1.0, 360.0 * (n % 2), 21 + n % 7 / 10) for n in range(reversals))
    flank = FlankError(11.2, 8.0, 3.1)
    result = Result(
        verdict=verdict,
        ratio=Ratio(-18.0, "-18", -17.99998, 0.00009),
        backlash=Backlash(
            backlash_arcmin, 0.2, 18.9, 0.6, 40, loosest, 0.6, 220, reversals, 0.3, 24.2, each
        ),
        transmission_error=TransmissionError(
            11.2, 0.8, flank, flank, (Order(3, 1.9, "the second shaft"), Order(45, 0.7, "mesh 3"))
        ),
        load=None,
        checks=(
            Check("direction", -1, None, -1, -1, "", "pass"),
            Check("ratio", -17.99998, 0.00009, -18.018, -17.982, "", "pass"),
            Check("backlash_max", loosest, 0.6, None, 30.0, "arcmin", verdict),
        ),
        findings=(),
        log=LogSummary("log.csv", 60_000, 0, 60.0, {"input": "Motor, in deg"}, ()),
    )
    return replace(result, **changes)


def noisy_run(rows, reversals):
    """Every curve that a report can draw, `rows` long and as rough as can be."""
    random = np.random.default_rng(0)
    time_s = np.linspace(0, reversals + 1, rows)
    angle_deg = 180 - 180 * np.cos(np.pi * time_s)

    def noise():
        return random.uniform(1, 9, rows)

    rising = Curve(np.linspace(1, 360, rows), noise())
    looped = Curve(angle_deg, noise())
    curves = Curves(**{each.name: rising for each in fields(Curves)})
    curves = replace(curves, loop_arcmin_by_deg=looped, twist_arcmin_by_nm=looped)
    shaft = Shaft(np.radians(angle_deg) + noise())
    log = Log(time_s, shaft, shaft, input_torque_nm=noise(), output_torque_nm=noise())
    return result_with(reversals=reversals, load=LOAD, curves=curves), log
