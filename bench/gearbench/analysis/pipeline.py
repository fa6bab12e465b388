"""All the figures and findings of one log. The prediction names parts; it never sets a figure."""

from dataclasses import replace

from gearbench.analysis import corrections
from gearbench.analysis.at_rest.merge import merged
from gearbench.analysis.copies import copied_channel
from gearbench.analysis.figures import Measurement
from gearbench.analysis.findings import bench_findings
from gearbench.analysis.load.measure import measure_load
from gearbench.analysis.methods import measure_motion
from gearbench.analysis.setup import Setup
from gearbench.fixture.model import Fixture
from gearbench.log.model import Log


def measure_log(log: Log, fixture: Fixture | None) -> Measurement:
    if copy := copied_channel(log):
        found = Measurement(findings=[copy])
    else:
        commanded = bool(log.input and log.input.commanded)
        found = measure_motion(log, Setup(fixture, log.timed, log.lag_sd_s or 0.0, commanded))
    if fixture and fixture.train:
        found = corrections.with_predictions(found, fixture.train)
    hidden_play = corrections.hidden_play_findings(found, fixture)
    if fixture:
        found = corrections.with_bench_allowed_for(found, fixture)
    found = replace(found, findings=bench_findings(log) + hidden_play + found.findings)
    found = merged(found, measure_load(log, fixture, found.ratio))
    return found if found.has_figure or found.method == "turning" else replace(found, method=None)
