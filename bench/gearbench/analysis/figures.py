"""What the analysis gives. Field names are the keys of the result's JSON.

Angles are at the output shaft. A u95 is the half-width of a 95 % interval. What the data cannot
give is None, never zero.
"""

from dataclasses import dataclass, field
from typing import Literal

from gearbench.analysis.uncertainty import Budget
from gearbench.arrays import Floats

Method = Literal["turning", "at_rest", "rocked"]


@dataclass(frozen=True)
class Finding:
    """Something seen, in a builder's words, with what to check."""

    code: str
    message: str
    verdict: Literal["fail", "inconclusive"] | None = None  # no better verdict is now possible


@dataclass(frozen=True)
class Ratio:
    predicted: float | None = None
    predicted_exact: str | None = None
    measured: float | None = None
    u95: float | None = None


@dataclass(frozen=True)
class Reversal:
    time_s: float
    position_deg: float
    backlash_arcmin: float


@dataclass(frozen=True)
class Backlash:
    mean_arcmin: float
    u95_arcmin: float
    min_arcmin: float
    min_u95_arcmin: float
    min_at_deg: float
    max_arcmin: float
    max_u95_arcmin: float
    max_at_deg: float
    reversals: int
    repeatability_arcmin: float | None  # standard deviation of the reversals about the curve
    predicted_arcmin: float | None
    each_reversal: tuple[Reversal, ...]
    released_arcmin: float | None = None  # rocked and let go; the mean is then that while pushed
    released_u95_arcmin: float | None = None
    wind_up_arcmin: float | None = None  # over the logged torques; it is not part of the play


@dataclass(frozen=True)
class Order:
    order: float  # cycles per output revolution
    amplitude_arcmin: float
    source: str


@dataclass(frozen=True)
class FlankError:
    """Transmission error in one direction, each figure peak to peak."""

    peak_to_peak_arcmin: float
    long_wave_arcmin: float
    tooth_to_tooth_arcmin: float


@dataclass(frozen=True)
class TransmissionError:
    peak_to_peak_arcmin: float  # of the worse direction
    u95_arcmin: float
    forward: FlankError | None
    reverse: FlankError | None
    orders: tuple[Order, ...]  # largest first
    sensor_arcmin: float = 0.0  # how much of the peak to peak the sensors' own error may be
    # The part of the u95 that is real motion, which a slower run would not show.
    thrown_u95_arcmin: float = field(default=0.0, metadata={"json": False})


@dataclass(frozen=True)
class Positioning:
    """After ISO 230-2, from targets that were approached repeatedly from both sides."""

    reversal_max_arcmin: float
    reversal_max_u95_arcmin: float
    reversal_mean_arcmin: float  # going up less going down, with its sign
    repeatability_arcmin: float
    repeatability_u95_arcmin: float
    accuracy_arcmin: float
    accuracy_u95_arcmin: float
    mean_range_arcmin: float


@dataclass(frozen=True)
class Load:
    hysteresis_arcmin: float | None = None
    hysteresis_u95_arcmin: float | None = None
    lost_motion_arcmin: float | None = None
    lost_motion_u95_arcmin: float | None = None
    stiffness_nm_per_arcmin: float | None = None
    stiffness_u95_nm_per_arcmin: float | None = None
    efficiency: float | None = None  # a fraction, as is its u95
    efficiency_u95: float | None = None
    efficiency_predicted: float | None = None
    temperature_rise_c: float | None = None  # the fitted final value
    temperature_rise_u95_c: float | None = None
    time_constant_s: float | None = None
    time_constant_u95_s: float | None = None


@dataclass(frozen=True)
class Curve:
    """Points for a picture. There may be many: thinning is the report's job."""

    x: Floats
    y: Floats


@dataclass(frozen=True)
class Curves:
    """The data behind the figures, for pictures. Not part of the JSON.

    Position is the output angle in degrees. Each name gives y, then x.
    """

    loop_arcmin_by_deg: Curve | None = None  # output less input/ratio, in order of time
    backlash_arcmin_by_deg: Curve | None = None
    backlash_u95_arcmin_by_deg: Curve | None = None
    forward_error_arcmin_by_deg: Curve | None = None
    reverse_error_arcmin_by_deg: Curve | None = None
    amplitude_arcmin_by_order: Curve | None = None
    # The mean at each target, reached going up or going down, and the readings' standard deviation.
    up_deviation_arcmin_by_deg: Curve | None = None
    down_deviation_arcmin_by_deg: Curve | None = None
    up_sd_arcmin_by_deg: Curve | None = None
    down_sd_arcmin_by_deg: Curve | None = None
    twist_arcmin_by_nm: Curve | None = None  # in order of time
    rise_c_by_s: Curve | None = None
    fitted_rise_c_by_s: Curve | None = None


@dataclass(frozen=True)
class Measurement:
    """All that one log shows, before it is judged."""

    method: Method | None = None
    ratio: Ratio = field(default_factory=Ratio)
    backlash: Backlash | None = None
    transmission_error: TransmissionError | None = None
    positioning: Positioning | None = None
    load: Load | None = None
    # The budget behind each u95, in its figure's unit. The names are "ratio", "backlash" (the
    # mean) and each `LimitKind.budget`.
    budgets: dict[str, Budget] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    curves: Curves = field(default_factory=Curves)

    @property
    def has_figure(self) -> bool:
        has_load = self.load is not None and self.load != Load()
        return bool(self.ratio.measured or self.backlash or self.positioning or has_load)
