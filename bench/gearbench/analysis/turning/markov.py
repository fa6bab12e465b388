"""The forward-backward algorithm of a hidden Markov model, without a loop over the cells."""

import numpy as np

from gearbench.analysis.robust import TINY
from gearbench.arrays import Floats


def posteriors(transition: Floats, evidence: Floats) -> Floats:
    """The chance of each state (rows) at each time (columns), given all the evidence.

    `transition` is symmetric, and `evidence` holds each state's likelihood at each time.
    """
    forward = _filtered(transition, evidence)
    backward = _filtered(transition, evidence[:, ::-1])[:, ::-1]
    forward[:, :-1] *= transition @ backward[:, 1:]
    return np.asarray(forward / forward.sum(axis=0))


def log_likelihood(transition: Floats, evidence: Floats) -> float:
    forward = _filtered(transition, evidence)
    predicted = np.column_stack([transition.mean(axis=1), transition @ forward[:, :-1]])
    return float(np.log(np.sum(predicted * evidence, axis=0) + TINY).sum())


def _filtered(transition: Floats, evidence: Floats) -> Floats:
    """The chance of each state given the evidence up to each time."""
    states = _prefix_products(transition[:, :, None] * evidence[None]).sum(axis=0)
    return np.asarray(states / states.sum(axis=0))


def _prefix_products(matrices: Floats) -> Floats:
    """The running product of matrices[:, :, t], up to a factor, by a parallel prefix scan."""
    count = matrices.shape[2]
    if count == 1:
        return matrices
    products = np.empty_like(matrices)
    products[:, :, 0] = matrices[:, :, 0]
    pairs = _product(matrices[:, :, : count - 1 : 2], matrices[:, :, 1::2])
    products[:, :, 1::2] = _prefix_products(pairs)
    products[:, :, 2::2] = _product(products[:, :, 1 : count - 1 : 2], matrices[:, :, 2::2])
    return products


def _product(left: Floats, right: Floats) -> Floats:
    product: Floats = np.einsum("ijt,jkt->ikt", left, right)
    return np.asarray(product / (product.sum(axis=(0, 1)) + TINY))
