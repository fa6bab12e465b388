import numpy as np
import pytest

from gearbench.analysis.uncertainty import Contribution
from gearbench.comparison.differences import differences, samples


def side(values, random=0.3, shared=0.0, prefix=""):
    u95 = float(np.hypot(random, shared))
    documents = {
        f"{prefix}{n}": {"backlash": {"mean_arcmin": float(value), "u95_arcmin": u95}}
        for n, value in enumerate(values)
    }
    lines = [Contribution("rotor lag", shared, "", True), Contribution("noise", random, "")]
    return samples(documents, {"backlash": lines})


def difference(a, b, same_bench=True):
    [found] = differences(a, b, same_bench=same_bench)
    return found


def test_what_one_bench_shares_does_not_hide_a_change():
    a, b = side([20], shared=4), side([21], shared=4)
    on_one, on_two = difference(a, b), difference(a, b, same_bench=False)
    assert (on_one.difference, on_one.is_real, on_one.cancelled) == (1, True, ("rotor lag",))
    assert on_one.u95 == pytest.approx(0.3 * 2**0.5)
    assert not on_two.is_real
    assert on_two.u95 == pytest.approx(np.hypot(4, 0.3) * 2**0.5)


def test_an_error_of_scale_leaves_its_share_of_the_difference():
    found = difference(side([100], random=0, shared=2), side([150], random=0, shared=3))
    assert found.u95 == pytest.approx(1)


def test_a_figure_that_one_side_lacks_has_no_difference():
    found = difference(side([20]), {})
    assert (found.difference, found.is_real) == (None, None)


@pytest.mark.parametrize(("count_a", "count_b"), [(3, 3), (5, 20), (20, 20)])
def test_two_batches_of_one_process_seldom_differ(count_a, count_b):
    random = np.random.default_rng(0)
    alarms = [
        difference(
            side(random.normal(20, 2, count_a), prefix="a"), side(random.normal(20, 2, count_b))
        ).is_real
        for _ in range(400)
    ]
    assert 0.02 < np.mean(alarms) < 0.08


def test_the_same_units_are_compared_in_pairs():
    before = np.array([12.0, 25, 18, 30, 21])
    worn = before + np.array([1.1, 0.9, 1.0, 1.2, 0.8])
    assert difference(side(before), side(worn)).is_real
    assert not difference(side(before), side(worn, prefix="other")).is_real


def test_other_sensors_are_no_real_change_in_the_transmission_error():
    def error(arcmin, sensors):
        figure = {"peak_to_peak_arcmin": arcmin, "u95_arcmin": 0.8, "sensor_arcmin": sensors}
        return samples({"unit": {"transmission_error": figure}}, {})

    assert not difference(error(38, 33), error(16, 10), same_bench=False).is_real
    assert difference(error(38, 33), error(40, 35), same_bench=True).is_real
