"""What a driven test needs from a motor."""

from typing import Protocol


class Mover(Protocol):
    """A motor on the input. It has arrived when `SampleBatch.steps` equals its target."""

    @property
    def max_step_rate_hz(self) -> float: ...

    @property
    def closed_loop(self) -> bool:
        """Such a motor misses no steps, and its source reports a jam by itself."""

    def move(self, target_steps: int, speed: int, acceleration: int) -> None:
        """Returns at once, and replaces a move that is under way.

        Steps count from where the motor stood at the start; the rates are in steps/s and steps/s².
        """
