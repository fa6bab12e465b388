"""What a run tells whoever is watching."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from gearbench.arrays import Floats

Phase = Literal["connecting", "standstill", "measuring", "analysing"]


def _no_samples() -> Floats:
    return np.empty(0)


@dataclass(frozen=True)
class Trace:
    """Samples for a live picture: unwrapped, `invert` applied, from 0 at the first sample."""

    time_s: Floats = field(default_factory=_no_samples)
    input_deg: Floats = field(default_factory=_no_samples)
    output_deg: Floats = field(default_factory=_no_samples)


@dataclass(frozen=True)
class Update:
    """The whole state of a run, so the latest one is all that a display needs."""

    phase: Phase
    prompt: str  # a few words, to be shown large
    direction: int = 0  # which way to turn: 1 the way the input counts up, -1 back, 0 neither
    progress: float = 0.0  # of the whole test, from 0 to 1
    warning: str | None = None
    time_s: float = 0.0  # by the board's clock
    input_deg: float = 0.0
    output_deg: float = 0.0
    torque_nm: float | None = None
    folder: Path | None = None  # from the moment it exists
    cautions: tuple[str, ...] = ()  # known before the first sample, such as a repeated unit id
    trace: Trace = field(default_factory=Trace)  # the samples since the update before

    @property
    def is_cue(self) -> bool:
        """Whether the person has to act at once, as at a reversal."""
        return self.prompt.startswith("Now")


Observer = Callable[[Update], None]
