"""How a shaft's angle was read, and the doubt that this leaves in a small swing of it."""

import math
from dataclasses import dataclass

from gearbench.analysis.setup import Setup
from gearbench.analysis.uncertainty import Component
from gearbench.fixture.model import Side
from gearbench.log.model import Shaft

_RULER_M = 0.001  # how well a radius is known, unless the fixture says
_SQUARE_BY_EYE_RAD = math.radians(5)


@dataclass(frozen=True)
class Readout:
    """An encoder, a dial on an arm, or a command. All angles are at its own shaft."""

    count_rad: float  # 0 where no rounding is known
    accuracy_rad: float
    radius_m: float | None = None
    radius_accuracy_m: float = _RULER_M

    @classmethod
    def of(cls, shaft: Shaft, side: Side, setup: Setup) -> "Readout":
        index = ("input", "output").index(side)
        sensor = setup.sensors[index]
        if shaft.commanded:
            return cls(0.0, 0.0)
        if not shaft.radius_m:
            return cls(shaft.count_rad or 0.0, setup.accuracies_rad[index])
        stated_m = sensor.radius_accuracy_m if sensor else None
        radius_accuracy_m = _RULER_M if stated_m is None else stated_m
        return cls(shaft.count_rad or 0.0, 0.0, shaft.radius_m, radius_accuracy_m)

    def rounding(self, scatter_rad: float = 0.0) -> Component:
        """Of the difference between two readings, however often they are repeated: a count.

        Scatter dithers the rounding, so that it averages out: its first Fourier term is damped
        by the scatter's characteristic function (Widrow's quantisation theorem).
        """
        count_rad = self.count_rad
        undithered = math.exp(-2 * (math.pi * scatter_rad / count_rad) ** 2) if count_rad else 0
        source, cure = (
            ("the dial's resolution", "Use a longer arm or a finer dial.")
            if self.radius_m
            else ("the readings' resolution", "Use a finer sensor, or log more decimals.")
        )
        return Component.within(source, undithered * count_rad, cure)

    def arm(self, value: float, swing_rad: float) -> list[Component]:
        """For any figure that is proportional to a dial's travel over this swing."""
        if not self.radius_m:
            return []
        # The cosine error of a tilted dial, and tan(a) against a.
        tilt = 1 - math.cos(_SQUARE_BY_EYE_RAD) + swing_rad**2 / 3
        return [
            Component.within(
                "the arm's radius",
                value * self.radius_accuracy_m / self.radius_m,
                "Measure the radius more closely, and state radius_accuracy in the fixture.",
                systematic=True,
            ),
            Component.within(
                "the dial's angle to the arm",
                value * tilt,
                "Keep the dial square to the arm, and the swing small.",
                systematic=True,
            ),
        ]

    def scale(self, swing_rad: float) -> list[Component]:
        """Of a swing. An error of a radians twice a turn stretches a small one by up to 2a."""
        stretch = Component.within(
            "the sensor's accuracy",
            2 * self.accuracy_rad * min(abs(swing_rad), 1.0),
            "Use a more accurate sensor, and state its accuracy in the fixture.",
            systematic=True,
        )
        return [stretch, *self.arm(swing_rad, swing_rad)]
