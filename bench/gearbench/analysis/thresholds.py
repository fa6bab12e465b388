"""The thresholds that the parts of the estimator share, so that each idea has one value."""

from gearbench.units import ARCMIN_PER_RAD

# In standard deviations. Noise passes the first once in 370 tries, which suits a single test, and
# the second once in 1.7 million, which suits a test of every cell or one that changes the verdict.
LIKELY_SDS, CLEAR_SDS = 3.0, 5.0
STANDOUT_SDS = 7.0  # for blaming a part, where residuals have heavy tails
# Shares of a whole, such as the cells or the travel: next to none, a small part, and nearly all.
RARE, FEW = 0.01, 0.1
MOST = 1 - FEW
# A model may leave this share of what it describes. Real joints that read well leave up to 0.1.
MISFIT = 0.15
LEAST_SAMPLES = 3  # the fewest of which a median ignores a garbled one
ENOUGH_SAMPLES = 48  # for an estimate of the noise that is good to a tenth
NEIGHBOURS = 5  # on each side of a row or a cell, where noise is averaged away
ZONES = 16  # equal parts of the travel, where a coarse map of it is enough
SAMPLE_SIZE = 2000  # rows or cells, for a rough fit that more would only slow down

# Even ideal numbers are given this much noise, or rounding would outweigh the priors.
LEAST_NOISE_RAD = 0.005 / ARCMIN_PER_RAD
LEAST_EVENT_RAD = 0.1 / ARCMIN_PER_RAD  # a smaller step or bump matters to no gear train
