"""A whole recording and its truth at once, without the wire."""

from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Floats, Ints
from gearbench.fixture.model import Fixture, Side
from gearbench.sim.motion import MotionProfile
from gearbench.sim.rig import Rig
from gearbench.sim.settings import Settings
from gearbench.sim.truth import Truth


@dataclass(frozen=True)
class Scenario:
    time_s: Floats
    input_counts: Ints  # as the sensor gives them: an absolute one wraps
    output_counts: Ints
    slow: dict[str, Floats]  # by their names in a log; NaN where there is no fresh reading
    truth: Truth


def simulate(
    fixture: Fixture,
    motion: MotionProfile,
    settings: Settings,
    *,
    driven: Side = "input",
    rate_hz: float = 500,
) -> Scenario:
    time_s = np.arange(int(motion.duration_s * rate_hz), dtype=np.float64) / rate_hz
    rig = Rig(fixture, settings, driven)
    readings = rig.advance(time_s, motion.at(time_s))
    kept = settings.outside_hole(time_s)
    return Scenario(
        time_s[kept],
        readings.input_counts[kept],
        readings.output_counts[kept],
        {name: values[kept] for name, values in readings.slow.items()},
        rig.truth(),
    )


def truth_of_run(fixture: Fixture, settings: Settings, time_s: Floats, input_rad: Floats) -> Truth:
    """The truth over the travel that a run on `sim://` covered, from its input angle."""
    rig = Rig(fixture, settings)
    rig.advance(time_s, (input_rad - input_rad[0]) / rig.ratio)
    return rig.truth()
