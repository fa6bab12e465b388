"""Tooth counts for a wanted ratio, within constraints; or which constraint is in the way."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import Literal

import numpy as np

from gearbench.errors import InputError
from gearbench.gears.drawer import Drawer, Pairs
from gearbench.gears.geometry import fewest_teeth
from gearbench.gears.search import AnyInts, Query, SearchTooLargeError, nearest_first
from gearbench.gears.stages import Spur
from gearbench.gears.train import Train

MOST_STAGES = 6
MOST_TEETH = 300  # six such numbers multiply exactly in a float
RESULTS = 5
CLOSE = 0.005  # what counts as the ratio, unless a tolerance is given
ABOUT = 0.2


@dataclass(frozen=True)
class DesignRequest:
    ratio: Fraction  # positive
    at_least: bool = False
    tolerance: float | None = None
    stages: int | None = None  # None for the fewest that do
    teeth: tuple[int, int] = (12, 60)
    drawer: Drawer | None = None  # in place of the range of teeth
    max_stage_ratio: Fraction | None = None  # up or down
    max_pair_teeth: int | None = None  # a stage's two gears together, which sets its size
    direction: Literal["same", "opposite"] | None = None
    coaxial: bool = False


def design(request: DesignRequest) -> list[Train]:
    """Best first: by error, then by fewest teeth. Raises InputError if nothing will do."""
    trains, nearest = _solve(request)
    if not trains:
        raise InputError("impossible", _explanation(request, nearest))
    return trains


def _solve(request: DesignRequest) -> tuple[list[Train], Train | None]:
    """The trains that will do, and failing that the nearest."""
    misses: list[Train] = []
    for stages in [request.stages] if request.stages else range(1, MOST_STAGES + 1):
        try:
            trains = _best(request, stages)
        except SearchTooLargeError as error:
            if not misses:
                raise
            nearest = _nearest(request, misses[-1])
            message = (
                f"No train of under {stages} stages will do. {nearest}\nWith {stages}: {error}"
            )
            raise InputError(error.code, message) from None
        if trains and _will_do(request, trains[0]):
            return [train for train in trains if _will_do(request, train)], trains[0]
        misses += trains[:1] or _best(replace(request, at_least=False), stages)[:1]
    return [], min(misses, key=lambda train: _error(request, train), default=None)


def _error(request: DesignRequest, train: Train) -> Fraction:
    return abs(abs(train.ratio) / request.ratio - 1)


def _will_do(request: DesignRequest, train: Train) -> bool:
    if request.tolerance is not None:
        return _error(request, train) <= request.tolerance * (1 + 1e-12)
    if request.at_least or _error(request, train) <= CLOSE:
        return True
    # With the stages given, the nearest is the answer, unless the ratio is out of their reach.
    pairs = _pairs(request)
    reach = (pairs[:, 1] / pairs[:, 0]).max() ** (request.stages or 0)
    return bool(1 / reach < request.ratio < reach and _error(request, train) <= ABOUT)


def _best(request: DesignRequest, stages: int) -> list[Train]:
    reverses = stages % 2 == 1
    with_idler = request.direction == ("same" if reverses else "opposite")
    # An idler would keep a stage's shafts further apart than those of the others.
    if request.coaxial and (stages == 1 or with_idler):
        return []
    if request.drawer and request.drawer.stock.total() < 2 * stages + with_idler:
        return []
    pairs = _pairs(request)
    sums = pairs.sum(axis=1)
    families = [pairs[sums == total] for total in np.unique(sums)] if request.coaxial else [pairs]
    found = [
        train
        for family in families
        if len(family)
        for train in islice(_trains(request, family, stages, with_idler), RESULTS)
    ]
    return heapq.nsmallest(RESULTS, found, key=lambda t: (_error(request, t), _teeth(t)))


def _teeth(train: Train) -> int:
    return sum(gear.teeth for stage in train.stages for gear in stage.gears if gear.mount != "own")


def _pairs(request: DesignRequest) -> AnyInts:
    """Every (driver, driven) that a stage may be."""
    low, high = request.teeth
    counts = sorted(request.drawer.stock) if request.drawer else range(low, high + 1)
    pairs = np.stack(np.meshgrid(counts, counts), axis=-1).reshape(-1, 2).astype(np.int32)
    if request.max_stage_ratio:
        pairs = pairs[pairs.max(axis=1) / pairs.min(axis=1) <= float(request.max_stage_ratio)]
    if request.max_pair_teeth is not None:
        pairs = pairs[pairs.sum(axis=1) <= request.max_pair_teeth]
    return pairs


def _trains(
    request: DesignRequest, family: AnyInts, stages: int, with_idler: bool
) -> Iterator[Train]:
    drawer = request.drawer
    in_stock = drawer.has_enough if drawer else None
    query = Query(float(request.ratio), stages, request.at_least, in_stock)
    usual_idler = min(max(fewest_teeth(20), request.teeth[0]), request.teeth[1])
    seen = set()
    for teeth in nearest_first(family, query):
        gears = np.sort(teeth, axis=0).tobytes()  # the same gears, paired otherwise, are no news
        if gears in seen:
            continue
        pairs: Pairs = [(driver, driven) for driver, driven in teeth.tolist()]
        plan = (pairs, usual_idler if with_idler else None)
        if built := drawer.assemble(pairs, with_idler=with_idler) if drawer else plan:
            seen.add(gears)
            yield _train(*built)


def _train(pairs: Pairs, idler: int | None) -> Train:
    """An idler goes in the first stage, where torque is least and its play counts least."""
    first, *others = (Spur(driver=driver, driven=driven) for driver, driven in pairs)
    return Train((replace(first, idlers=(idler,) if idler else ()), *others))


def _explanation(request: DesignRequest, nearest: Train | None) -> str:
    wanted = f"{'at least ' * request.at_least}{float(request.ratio):.8g}"
    within = "" if request.tolerance is None else f" within {100 * request.tolerance:g} %"
    lines = [f"No train gives a ratio of {wanted}{within} under these constraints."]
    if nearest:
        lines.append(_nearest(request, nearest))
    binding = [line for line in map(_try, _relaxations(request)) if line]
    return "\n".join(lines + (binding or ["Allow a wider tolerance, or loosen several of them."]))


def _nearest(request: DesignRequest, train: Train) -> str:
    percent = 100 * float(_error(request, train))
    return f"The nearest is {train.label}, at {float(abs(train.ratio)):.8g} ({percent:.3g} % off)."


def _try(relaxation: tuple[str, str, DesignRequest]) -> str | None:
    constraint, change, request = relaxation
    try:
        trains, _ = _solve(request)
    except InputError:
        return None
    if not trains:
        return None
    best = trains[0]
    return f"{constraint} binds: {change}, {best.label} gives {float(abs(best.ratio)):.8g}."


def _relaxations(request: DesignRequest) -> Iterator[tuple[str, str, DesignRequest]]:
    if request.stages:
        yield "The number of stages", "with that left free", replace(request, stages=None)
    if request.drawer and request.tolerance is None:
        yield "The tolerance", f"within {100 * ABOUT:g} %", replace(request, tolerance=ABOUT)
    counts = request.drawer.stock if request.drawer else request.teeth
    low, high = min(*counts, 8), min(max(2 * max(counts), 60), MOST_TEETH)
    yield (
        "The choice of gears" if request.drawer else "The range of teeth",
        f"with {low} to {high} teeth",
        replace(request, teeth=(low, high), drawer=None),
    )
    for constraint, relaxed in (
        ("The greatest ratio of a stage", replace(request, max_stage_ratio=None)),
        ("The size", replace(request, max_pair_teeth=None)),
        ("The direction", replace(request, direction=None)),
        ("Being coaxial", replace(request, coaxial=False)),
    ):
        if relaxed != request:
            yield constraint, "without it", relaxed
