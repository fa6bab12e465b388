"""Readings at rest with known truth, from a train that is written out here in a few lines."""

from dataclasses import dataclass

import numpy as np

from gearbench.analysis.methods import measure_motion
from gearbench.analysis.setup import Setup
from gearbench.log.model import Log, Shaft

ARCMIN = np.radians(1 / 60)


@dataclass(frozen=True)
class Train:
    """Angles are in degrees at the output, and errors in arcminutes."""

    ratio: float = -18.0
    play: float = 12.0
    play_swing: float = 0.0  # once a turn, either way
    runout: float = 3.0
    mesh_error: float = 0.5
    scatter: float = 0.1
    drift: float = 0.0  # over the whole log
    count: float | None = None
    seed: int = 0

    def play_at(self, position_deg):
        return self.play + self.play_swing * np.sin(np.radians(position_deg) + self.seed)

    def error_at(self, position_deg):
        turn = np.radians(position_deg)
        return self.runout * np.sin(turn + 2 * self.seed) + self.mesh_error * np.sin(
            47.3 * turn + self.seed
        )

    def follow(self, path_deg):
        """The output's readings. It begins anywhere in the gap, and moves only when pushed."""
        random = np.random.default_rng([8, self.seed])  # not the stream that a path is drawn from
        path = np.asarray(path_deg, dtype=float)
        centres, halves = 60 * path + self.error_at(path), self.play_at(path) / 2
        output = [centres[0] + random.uniform(-1, 1) * halves[0]]
        for centre, half in zip(centres[1:], halves[1:], strict=True):
            output.append(min(max(output[-1], centre - half), centre + half))
        read = output + random.normal(0, self.scatter, len(path)) + random.uniform(0, 600)
        read += np.linspace(0, self.drift, len(path))
        return ARCMIN * (np.round(read / self.count) * self.count if self.count else read)

    def log(self, path_deg, shown=slice(None), *, commanded=True, row_s=None):
        """`shown` picks the rows that were written down."""
        input_rad = np.radians(path_deg)[shown] * self.ratio
        output = Shaft(self.follow(path_deg)[shown], self.count and self.count * ARCMIN)
        time_s = np.arange(len(input_rad)) * (row_s or 1.0)
        return Log(time_s, Shaft(input_rad, commanded=commanded), output, timed=bool(row_s))


def any_train(seed, **fixed):
    random = np.random.default_rng([7, seed])
    drawn = {
        "ratio": random.choice([-1, 1]) * random.uniform(3, 100),
        "play": random.uniform(3, 60),
        "runout": random.uniform(0, 8),
        "mesh_error": random.uniform(0, 1.5),
        "scatter": random.uniform(0.05, 0.6),
    }
    return Train(**drawn | {"seed": seed} | fixed)


def up_and_down(targets_deg, cycles):
    """A test after ISO 230-2: the path, and which of its stops are targets and not overruns."""
    targets = list(targets_deg)
    path = np.array([targets[0] - 5, *targets, targets[-1] + 5, *targets[::-1]] * cycles)
    return path, np.isin(path, targets)


def one_shaft(angle_rad, count_rad=None, *, radius_m=None, row_s=None):
    time_s = np.arange(len(angle_rad)) * (row_s or 1.0)
    output = Shaft(np.asarray(angle_rad, dtype=float), count_rad, radius_m=radius_m)
    return Log(time_s, None, output, timed=bool(row_s), locked="input")


def measure(log, fixture=None):
    return measure_motion(log, Setup(fixture, log.timed))


def codes(found):
    return [finding.code for finding in found.findings]


def share_of(found, figure, source):
    """The part of a figure's variance that one component of its budget makes up."""
    budget = found.budgets[figure]
    return sum(each.sd**2 for each in budget.components if each.source == source) / budget.sd**2
