import math
from fractions import Fraction
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearbench.errors import InputError
from gearbench.gears.design import DesignRequest, design
from gearbench.gears.drawer import Drawer
from tests.gears.brute_force import best_by_brute_force

RATIOS = st.builds(Fraction, st.integers(1, 60), st.integers(1, 12))


def score(request):
    try:
        best = design(request)[0]
    except InputError:
        return None
    teeth = sum(stage.driver + stage.driven for stage in best.stages)
    return abs(abs(best.ratio) - request.ratio), teeth


@st.composite
def small_requests(draw):
    stages, low = draw(st.integers(1, 5)), draw(st.integers(4, 12))
    high = low + (20, 9, 4, 3, 2)[stages - 1]
    reach = (high / low) ** stages
    ratio = Fraction(reach ** draw(st.floats(-1.1, 1.1))).limit_denominator(
        draw(st.sampled_from([6, 999]))
    )
    return DesignRequest(
        ratio or Fraction(1, 7),
        at_least=draw(st.booleans()),
        tolerance=math.inf,
        stages=stages,
        teeth=(low, high),
        max_stage_ratio=draw(st.sampled_from([None, Fraction(5, 4), Fraction(2)])),
        max_pair_teeth=draw(st.sampled_from([None, low + high - 1])),
        coaxial=stages > 1 and draw(st.booleans()),
    )


@given(small_requests())
def test_the_best_is_what_brute_force_finds(request_):
    assert score(request_) == best_by_brute_force(request_)


@given(RATIOS, st.lists(st.integers(8, 40), min_size=4, max_size=7))
def test_each_gear_of_a_drawer_is_used_once(ratio, gears):
    drawer = Drawer(tuple((teeth,) for teeth in gears))
    assert score(DesignRequest(ratio, tolerance=math.inf, stages=2, drawer=drawer)) == min(
        (abs(Fraction(b * d, a * c) - ratio), a + b + c + d)
        for a, b, c, d in permutations(gears, 4)
    )


def test_a_compound_gear_stays_on_one_shaft():
    drawer = Drawer(((20,), (10, 40), (30,)))
    trains = design(DesignRequest(Fraction(1), tolerance=math.inf, stages=2, drawer=drawer))
    assert [{t.stages[0].driven, t.stages[1].driver} for t in trains] == [{10, 40}] * 4


def test_an_idler_needs_a_spare_gear():
    wanted = {"ratio": Fraction(15, 4), "stages": 1, "direction": "same"}
    assert (
        design(DesignRequest(**wanted, drawer=Drawer(((16,), (30,), (60,)))))[0].label == "16:30:60"
    )
    with pytest.raises(InputError, match="The direction binds"):
        design(DesignRequest(**wanted, drawer=Drawer(((16,), (60,)))))


@pytest.mark.parametrize(("ratio", "stages"), [("1/3", 1), (5, 1), (6, 2), (100, 3), (2000, 5)])
def test_the_fewest_stages_that_do(ratio, stages):
    best = design(DesignRequest(Fraction(ratio)))[0]
    assert (len(best.stages), abs(best.ratio)) == (stages, pytest.approx(Fraction(ratio), rel=1e-3))


@pytest.mark.parametrize(
    ("constraints", "nearest", "binding"),
    [
        ({"stages": 1}, "12:60, at 5", "The number of stages binds"),
        ({"stages": 2, "teeth": (20, 40)}, "at 4", "The range of teeth binds"),
        ({"stages": 2, "max_stage_ratio": Fraction(3)}, "at 9", "greatest ratio of a stage binds"),
        ({"stages": 2, "max_pair_teeth": 48}, "at 9", "The size binds"),
    ],
)
def test_an_impossible_request_names_the_nearest_and_what_binds(constraints, nearest, binding):
    with pytest.raises(InputError) as refusal:
        design(DesignRequest(Fraction(18), **constraints))
    assert nearest in refusal.value.message
    assert binding in refusal.value.message


def test_a_search_too_large_is_refused_with_the_cure():
    with pytest.raises(InputError, match="narrower range"):
        design(DesignRequest(Fraction(2), stages=6, teeth=(4, 300), max_stage_ratio=Fraction(50)))
