"""Weighted least squares with Gaussian priors, for residuals that are correlated."""

from dataclasses import dataclass

import numpy as np

from gearbench.analysis.prepare.cells import Cells
from gearbench.analysis.robust import TINY
from gearbench.analysis.thresholds import MOST
from gearbench.arrays import Floats, Ints

# Of the noise estimate. It is the largest of several, of which the coarsest rest on about 8 sums.
NOISE_DOF = 10
_BATCH_COUNTS = (8, 16, 48, 200)


@dataclass(frozen=True)
class NormalEquations:
    """They can be solved under several priors at little cost."""

    gram: Floats
    moment: Floats

    @classmethod
    def of(cls, columns: Floats, values: Floats, weight: Floats) -> "NormalEquations":
        root = np.sqrt(weight)
        weighted = columns * root
        return cls(weighted @ weighted.T, weighted @ (values * root))

    def solve(self, prior_sds: Floats, noise: float) -> tuple[Floats, Floats]:
        """Coefficients and their covariance. One whose prior is zero stays zero."""
        live = np.flatnonzero(prior_sds > 0)
        matrix = self.gram[np.ix_(live, live)] + np.diag((noise / prior_sds[live]) ** 2)
        scale = 1 / np.sqrt(np.diag(matrix))
        scales = np.outer(scale, scale)
        inverse = np.zeros_like(self.gram)
        inverse[np.ix_(live, live)] = (
            np.linalg.inv(matrix * scales + 1e-14 * np.eye(len(live))) * scales
        )
        return inverse @ self.moment, inverse * noise**2


def long_run_noise(
    cells: Cells, position_rad: Floats, flank: Floats, residual: Floats, weight: Floats, fitted: int
) -> float:
    """The noise per cell that, if it were independent, would move sums as much as the real does.

    This is the method of batch means. The batches are strokes, stretches of time and zones of
    position, and the largest of their estimates counts.
    """
    used = weight > 0
    count = int(used.sum())
    weight, weighted = weight[used], (weight * residual)[used]
    place = position_rad[used] - position_rad[used].min()
    place /= place.max() + TINY

    def variance(batch: Ints, signs: Floats | float = 1.0, fitted: int = 2) -> float:
        totals = np.bincount(batch, weight)
        sums = np.bincount(batch, weighted * signs)[totals > 0]
        return float(np.sum(sums**2 / totals[totals > 0])) / max(len(sums) - fitted, 1)

    estimates = [variance(np.arange(count), fitted=min(fitted, int(MOST * count)))]
    estimates.append(variance(cells.stroke[used]))
    for batches in _BATCH_COUNTS:
        zone = np.minimum(place * batches, batches - 1).astype(np.intp)
        estimates += [
            variance(np.arange(count) * batches // count),
            variance(zone),
            variance(zone, flank[used]),
        ]
    return float(np.sqrt(max(estimates)))
