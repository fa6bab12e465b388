from itertools import groupby

import numpy as np
import pytest

from gearbench.cli.live import coaching
from gearbench.station.procedures.cranking import Cranking
from gearbench.station.procedures.rocking import Rocking
from gearbench.station.procedures.warming import HeatRun
from gearbench.station.signals.channels import slow_channels
from gearbench.station.updates import Update
from tests.station.benches import CELL, LOCKED, batches, bench


def path(*legs):
    """Each leg is (seconds, the slower shaft's angle at its end)."""
    seconds, ends_deg = zip((0, 0), *legs, strict=True)
    time_s = np.arange(0, sum(seconds), 0.02)
    return time_s, np.interp(time_s, np.cumsum(seconds), ends_deg)


def coach(procedure, stream):
    """When it was done, if ever, and all that it said."""
    said = []
    for batch in stream:
        said.append(procedure.advance(batch))
        if said[-1].done:
            return batch.end_s, said
    return None, said


def crank(*legs, ratio=4, output_share=1):
    time_s, slower_deg = path(*legs)
    output_deg = slower_deg / min(abs(ratio), 1)
    return coach(
        Cranking(bench()), batches(time_s, ratio * output_deg, output_share * output_deg, 10)
    )


BY_THE_BOOK = ((8, 430), (8, 0), (3, 430), (3, 0), (3, 430), (3, 0))


@pytest.mark.parametrize("true_ratio", [4, -4, 0.2, 400])
def test_the_plan_is_followed_whatever_the_predicted_ratio(true_ratio):
    done_s, said = crank(*BY_THE_BOOK, ratio=true_ratio)
    assert [prompt for prompt, _ in groupby(advice.prompt for advice in said)][-9:] == [
        "Keep turning slowly",
        "Now reverse",
        "Keep turning slowly",
        "Now reverse, and turn twice as fast",
        "Keep turning fast",
        "Now reverse",
        "Keep turning fast",
        "Now reverse",
        "Keep turning a little further",
    ]
    assert 22 < done_s < 23.5
    assert not any(advice.warning for advice in said)


def test_one_speed_is_asked_to_hurry_and_accepted_in_the_end():
    done_s, said = crank(*[(4, 430), (4, 0)] * 6)
    assert 32 < done_s < 34
    assert said[-1].prompt == "Keep turning fast"


def test_short_strokes_are_told_so_and_count_half():
    done_s, said = crank(*[(2, 60), (2, 0)] * 6)
    assert 16 < done_s < 18
    assert "end stop" in said[-1].warning


def test_a_new_grip_is_no_reversal():
    done_s, _ = crank((4, 200), (0.5, 170), (3.5, 430), *BY_THE_BOOK[1:])
    assert 22 < done_s < 23.5


def test_a_trembling_hand_is_not_a_test():
    done_s, said = crank(*[(0.06, 0.5), (0.06, 0)] * 100)
    assert done_s is None
    assert "until told to reverse" in said[-1].warning


def test_a_ratio_too_high_for_a_whole_turn_reverses_by_time():
    done_s, said = crank((42, 1), (42, 0), (42, 2), (42, 0), (42, 2), ratio=20_000)
    assert 168 < done_s < 185
    assert sum(prompt.startswith("Now") for prompt, _ in groupby(a.prompt for a in said)) == 4


def test_an_output_that_never_moves_is_pointed_out_and_the_run_ends():
    done_s, said = crank(*BY_THE_BOOK * 2, output_share=0)
    assert done_s
    first, second = (warning for warning, _ in groupby(advice.warning for advice in said))
    assert (first, second[:24]) == (None, "The output has not moved")


def test_sensors_that_show_nothing_are_pointed_out_early():
    assert "gearbench check" in crank((10, 0))[1][-1].warning


@pytest.mark.parametrize(("legs", "end_s"), [([(70, 0)], 60), ([(5, 200), (30, 200)], 20)])
def test_a_person_who_walks_away_ends_the_run(legs, end_s):
    done_s, said = crank(*legs)
    assert done_s == pytest.approx(end_s, abs=0.5)
    assert "Nothing is moving" in said[-20].warning


def test_a_unit_that_runs_only_one_way_ends():
    assert crank((130, 13_000))[0] == pytest.approx(120, abs=1)


def test_a_locked_shaft_is_rocked_even_across_one_count():
    fixture = bench(input=LOCKED)
    time_s = np.arange(0, 20, 0.02)
    output_deg = 0.09 * (np.floor(time_s) % 2)
    done_s, _ = coach(Rocking(fixture, {}), batches(time_s, 0 * time_s, output_deg))
    assert 11 <= done_s < 12


def push(peak_nm, offset_nm=0):
    fixture = bench(f'{CELL}[load]\nrated_torque = "5 Nm"', input=LOCKED)
    channels = slow_channels(fixture)
    channels["output_torque"].value_at_s = np.inf
    time_s = np.arange(0, 30, 0.02)
    torque_nm = offset_nm + peak_nm * np.sin(time_s * np.pi / 2)
    stream = batches(time_s, 0 * time_s, 0.1 * torque_nm, 5, output_torque_nm=torque_nm)
    return coach(Rocking(fixture, channels), stream)


def test_the_hysteresis_test_takes_three_loops_to_the_rated_torque():
    done_s, said = push(5.2)
    assert 13 < done_s < 14.2
    assert {"Push the lever slowly, up to 5 Nm", "Now ease off, and push the other way"} < {
        a.prompt for a in said
    }


def test_pushing_to_one_side_is_no_loop():
    assert push(2.5, offset_nm=2.5)[0] is None


def test_a_warming_unit_runs_until_it_levels_off():
    fixture = bench("[housing_temp]")
    housing = slow_channels(fixture)["housing_temp"]
    time_s, output_deg = path(*BY_THE_BOOK * 20)

    def stream():
        for batch in batches(time_s, 4 * output_deg, output_deg, 50):
            housing.value = 50 - 30 * np.exp(-batch.end_s / 100)
            yield batch

    done_s, said = coach(HeatRun(Cranking(fixture), housing), stream())
    assert 240 < done_s < 290
    assert "temperature" in said[-1].prompt


@pytest.mark.parametrize(("sound", "rings"), [(True, 2), (False, 0)])
def test_the_terminal_can_ring_once_at_each_reversal(capfd, sound, rings):
    with coaching(sound=sound) as observer:
        for prompt in ["Keep turning", "Now reverse", "Now reverse", "Keep turning", "Now reverse"]:
            observer(Update("measuring", prompt))
    assert capfd.readouterr().err.count("\a") == rings


def test_cautions_are_printed_once(capfd):
    with coaching() as observer:
        for prompt in ("Connecting", "Keep turning"):
            observer(Update("measuring", prompt, cautions=("A was measured before.",)))
    assert capfd.readouterr().err.count("A was measured before.") == 1
