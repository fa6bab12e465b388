"""Which figures under load a log can give."""

import numpy as np

from gearbench.analysis.figures import Measurement, Ratio
from gearbench.analysis.load.locked import measure_loop
from gearbench.analysis.load.results import LoadResults
from gearbench.analysis.load.running import measure_efficiency, measure_warming
from gearbench.fixture.model import Fixture
from gearbench.log.model import Log


def measure_load(log: Log, fixture: Fixture | None, ratio: Ratio) -> Measurement:
    """Empty for a log without torque or temperature."""
    results = LoadResults()
    locked = log.locked or (fixture.locked if fixture else None)
    moving = [
        shaft
        for side, shaft in (("input", log.input), ("output", log.output))
        if shaft and side != locked and np.ptp(shaft.angle_rad) > 0
    ]
    if len(moving) == 2:
        measure_efficiency(results, log, fixture, moving[0], ratio)
        measure_warming(results, log, fixture, moving[0])
    elif not (log.input or log.output):
        measure_warming(results, log, fixture, None)
    elif moving:
        measure_loop(results, log, fixture, moving[0])
    return results.measurement()
