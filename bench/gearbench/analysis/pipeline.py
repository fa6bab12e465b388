"""All the figures and findings of one log. The prediction names parts; it never sets a figure."""

from dataclasses import replace

from gearbench.analysis import events
from gearbench.analysis.figures import (
    Backlash,
    Finding,
    Measurement,
)
from gearbench.analysis.load.measure import measure_load
from gearbench.analysis.methods import measure_motion
from gearbench.analysis.setup import Setup
from gearbench.fixture.model import Fixture
from gearbench.log.model import Log
from gearbench.units import ARCMIN_PER_RAD

_FAR_LESS = 1 / 3  # of the predicted backlash


def measure_log(log: Log, fixture: Fixture | None) -> Measurement:
    found = measure_motion(log, Setup(fixture, log.timed))
    if fixture:
        found = _beside_prediction(found, fixture)
    load, load_findings, load_curves = measure_load(log, fixture, found.ratio)
    drawn = {name: curve for name, curve in vars(load_curves).items() if curve}
    findings = events.bench_findings(log) + found.findings + load_findings
    return replace(found, load=load, findings=findings, curves=replace(found.curves, **drawn))


def _beside_prediction(found: Measurement, fixture: Fixture) -> Measurement:
    """Adds the predictions, and allows for what the fixture says of the bench itself."""
    ratio, train = found.ratio, fixture.train
    if train:
        ratio = replace(ratio, predicted=float(train.ratio), predicted_exact=str(train.ratio))
    backlash, findings = found.backlash, list(found.findings)
    if backlash is None:
        return replace(found, ratio=ratio)
    if fixture.input and fixture.input.kind == "steps":
        size = abs(ratio.measured or ratio.predicted or 1)
        doubt_arcmin = 2 * fixture.input.accuracy_rad / size * ARCMIN_PER_RAD
        backlash = _allowing(backlash, 0.0, doubt_arcmin)
        message = (
            "Commanded steps stand in for the input angle. The rotor trails them under load, which "
            f"adds to the backlash; the interval allows {doubt_arcmin:.1f}′ for that. An input "
            "encoder would remove it."
        )
        findings.append(Finding("rotor_lag", message))
    if play_arcmin := fixture.bench_play_arcmin:
        backlash = _allowing(backlash, play_arcmin, play_arcmin / 2)
        message = f"The bench's own play of {play_arcmin:.1f}′ was taken off the backlash."
        findings.append(Finding("bench_play", message))
    predicted_arcmin = train.backlash_arcmin if train else None
    if (
        predicted_arcmin
        and backlash.mean_arcmin + backlash.u95_arcmin < _FAR_LESS * predicted_arcmin
    ):
        message = (
            f"The backlash is far less than the {predicted_arcmin:.1f}′ that the fixture predicts. "
            "A weight or a spring may hold one flank in contact both ways: balance the output, or "
            "rock it by hand to feel the play. Otherwise correct the stages' backlash."
        )
        # Hidden play must not pass an upper limit.
        judged = "backlash_max" in fixture.limits.stated
        findings.append(Finding("low_backlash", message, "inconclusive" if judged else None))
    backlash = replace(backlash, predicted_arcmin=predicted_arcmin)
    return replace(found, ratio=ratio, backlash=backlash, findings=findings)


def _allowing(backlash: Backlash, less_arcmin: float, doubt_arcmin: float) -> Backlash:
    """Takes off a known part, and widens each interval by a bias that is only bounded."""

    def net(arcmin: float) -> float:
        return max(arcmin - less_arcmin, 0.0)

    return replace(
        backlash,
        mean_arcmin=net(backlash.mean_arcmin),
        min_arcmin=net(backlash.min_arcmin),
        max_arcmin=net(backlash.max_arcmin),
        u95_arcmin=backlash.u95_arcmin + doubt_arcmin,
        min_u95_arcmin=backlash.min_u95_arcmin + doubt_arcmin,
        max_u95_arcmin=backlash.max_u95_arcmin + doubt_arcmin,
        each_reversal=tuple(
            replace(each, backlash_arcmin=net(each.backlash_arcmin))
            for each in backlash.each_reversal
        ),
    )
