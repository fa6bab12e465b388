"""Axes whose error is known at every position, to be measured and then corrected."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class GearedAxis:
    """Angles are in degrees of the output, the motor's too. Waves are {order: arcmin}."""

    ratio: float
    play_arcmin: float
    error: dict
    play_swing: dict
    sensor_error: dict

    def outputs(self, motor_deg):
        """The output stays where it is until a flank pushes it."""
        middle = motor_deg + waves_deg(self.error, motor_deg)
        half_play = (self.play_arcmin / 60 + waves_deg(self.play_swing, motor_deg)) / 2
        output, outputs = middle[0], []
        for low, high in zip(middle - half_play, middle + half_play, strict=True):
            output = min(max(output, low), high)
            outputs.append(output)
        return np.array(outputs)

    def write_log(self, path, strokes=4):
        """Strokes of 380°, read by encoders of 4,000 and 20,000 counts."""
        time_s = np.arange(0, 10 * strokes, 0.002)
        motor_deg = 180 - 190 * np.cos(np.pi * time_s / 10)
        output_deg = self.outputs(motor_deg)
        output_deg += waves_deg(self.sensor_error, output_deg)
        rows = time_s, counted(motor_deg * self.ratio, 4000), counted(output_deg, 20_000)
        header = "time_s,input_deg,output_deg"
        np.savetxt(path, np.column_stack(rows), "%.4f", ",", header=header, comments="")
        return path

    def error_span_arcmin(self, motor_deg, targets_deg):
        """Peak to peak, since homing takes out any constant error."""
        return 60 * np.ptp((self.outputs(motor_deg) - targets_deg)[1:])


def waves_deg(waves, angle_deg):
    return (
        sum(size * np.sin(np.radians(angle_deg) * order + order) for order, size in waves.items())
        / 60
    )


def counted(angle_deg, counts_per_rev):
    return np.round(angle_deg * counts_per_rev / 360) * 360 / counts_per_rev


SPUR = GearedAxis(-18, 24, {1: 3, 3: 1.5, 6: 0.5, 45: 0.8, 120: 0.2}, {1: 2, 3: 1}, {1: 0.3})
WORM = GearedAxis(60, 3, {1: 6, 2: 1.5, 60: 1}, {1: 0.5}, {1: 0.3})
