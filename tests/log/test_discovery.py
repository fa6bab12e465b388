"""Columns whose names do not say which shaft they are."""

import shlex
import sys

import numpy as np
import pytest

from gearbench import read_log
from gearbench.log.table.headings import parse_heading
from tests.log.trains import RATIO, TIME_S, assert_is_train, csv, input_deg, output_deg, unclear

A, B = input_deg(), output_deg()
NOISE = np.random.default_rng(3).normal(size=len(TIME_S))
ROW = np.arange(len(TIME_S))
PAIR = {"t_s": TIME_S, "b_deg": B, "a_deg": A}
UNITLESS = {"t_s": TIME_S, "b": B, "a": A}
COUNTS = {"t_s": TIME_S, "input_counts": np.floor(A * 10), "output_counts": np.floor(B * 100)}

BYSTANDERS = {
    "nothing": {},
    "a constant": {"c_deg": np.full(len(A), 12.5)},
    "a copy": {"c_deg": A},
    "a copy in another unit": {"c_rad": np.radians(B).round(5)},
    "the input over the ratio": {"c_deg": (A / RATIO).round(3)},
    "a difference": {"c_deg": (B - A / RATIO).round(3)},
    "a command": {"target_deg": input_deg(TIME_S + 0.03)},
    "a smoothed reading": {"filtered_deg": output_deg(TIME_S - 0.02)},
    "another joint": {"c_deg": 50 * np.sin(2.9 * TIME_S)},
    "speeds": {"x": np.gradient(A), "y_deg_s": np.gradient(B)},
    "noise, a counter and a switch": {"x": NOISE, "y": ROW, "z": (A > 0) * 1},
    "a side table": {
        name: np.where(ROW < 9, scale * NOISE + np.roll(NOISE, scale), np.nan)
        for name, scale in (("x", 20), ("y", 30))
    },
}


@pytest.mark.parametrize("others", BYSTANDERS)
def test_the_only_pair_is_taken_and_named(others):
    log = read_log(PAIR | BYSTANDERS[others])
    assert np.degrees(log.input.angle_rad) == pytest.approx(A)
    assert np.degrees(log.output.angle_rad) == pytest.approx(B)
    assert '"a_deg" and "b_deg" are the only two columns that move together' in log.source.notes[0]


def test_shafts_that_wrap_are_found():
    assert_is_train(read_log({"t_s": TIME_S, "b_deg": B % 360, "a_deg": A % 360}))


def test_shafts_that_move_from_stop_to_stop_are_found():
    stops = np.repeat(np.arange(0, len(A), 100), 100)
    log = read_log({"b_deg": B[stops] + NOISE / 100, "a_deg": A[stops] + NOISE[::-1] / 100})
    assert log.source.columns["input"] == "a_deg, in deg"


def test_one_named_column_finds_its_partner():
    assert read_log(PAIR | BYSTANDERS["another joint"], output_column="b_deg").source.columns[
        "input"
    ] == ("a_deg, in deg")


def test_two_pairs_are_both_offered_with_their_ratios():
    other = 50 * np.sin(2.9 * TIME_S)
    error = unclear(PAIR | {"c_deg": other + NOISE / 9, "d_deg": -3 * other})
    offered = {tuple(choice.keywords.values()): choice.outcome for choice in error.choices}
    assert offered == {("a_deg", "b_deg"): "ratio about 7.5", ("d_deg", "c_deg"): "ratio about -3"}
    assert "input_column='a_deg', output_column='b_deg'" in error.message


def test_a_unit_is_never_guessed_silently():
    units = [each.keywords["input_unit"] for each in unclear(UNITLESS).choices]
    assert units == ["deg", "rad", "rev"]


def test_a_wrap_gives_away_the_counts_per_turn():
    counts = {"a": np.floor(A / 360 * 4096) % 4096, "b": np.floor(B / 360 * 16384) % 16384}
    best = unclear({"t_s": TIME_S} | counts).choices[0].keywords
    assert (best["input_counts_per_rev"], best["output_counts_per_rev"]) == (4096, 16384)


def test_counts_are_not_offered_as_degrees():
    error = unclear({"t_s": TIME_S, "a": np.floor(A * 10), "b": np.floor(B * 10)})
    [choice] = error.choices
    assert choice.keywords == {"input_column": "a", "output_column": "b"}
    assert "input_counts_per_rev=N, output_counts_per_rev=N" in error.message


def test_what_only_the_user_knows_is_a_blank_in_the_command_line_and_not_in_the_json(cli):
    path = csv("log.csv", COUNTS)
    blanks = "log.csv --input-counts-per-rev N --output-counts-per-rev N\n"
    assert cli("analyze", path).err.endswith(blanks)
    assert cli("analyze", path, "--json").json["error"]["suggestions"] == []


@pytest.mark.parametrize("goal", [2047 + np.round(B), np.zeros(len(B))])
def test_a_bus_servo_is_offered_its_usual_counts_even_while_its_goal_stands_still(goal):
    columns = {"Goal Position": goal, "Present Position": goal + np.round(3 * np.sin(TIME_S))}
    best, *others = unclear(columns).choices
    assert best.keywords == {"input_counts_per_rev": 4096, "output_counts_per_rev": 4096}
    assert any(choice.needs for choice in others)


def test_a_robots_action_and_state_are_a_command_and_a_position():
    other = 50 * np.sin(2.9 * TIME_S)
    columns = {"state[1]": B, "state[2]": NOISE, "action[1]": A / RATIO, "action[2]": other}
    best = unclear(columns).choices[0].keywords
    assert (best["input_column"], best["output_column"]) == ("action[1]", "state[1]")


def test_the_shaft_that_leads_is_the_input_of_a_coupling():
    ahead = (A / RATIO).round(3)
    for columns in ({"p_deg": ahead, "q_deg": B}, {"q_deg": B, "p_deg": ahead}):
        assert read_log(columns).source.columns["input"] == "p_deg, in deg"


def test_a_slow_encoder_is_not_mistaken_for_a_counter():
    turned = np.cumsum(0.3 + 0.1 * np.sin(TIME_S))
    best = unclear({"t_s": TIME_S, "y1": np.floor(2.9 * turned), "y2": np.floor(turned)}).choices[0]
    assert best.keywords == {"input_column": "y1", "output_column": "y2"}


def test_a_command_that_jumps_is_paired_with_its_own_position():
    goal = np.where(TIME_S % 2 < 1, 10.0, 50.0)
    columns = {"goal pos (5) [deg]": goal, "pos (5) [deg]": np.roll(goal, 20) + NOISE / 9}
    error = unclear(columns | {"pos (3) [deg]": 9 * np.sin(TIME_S)})
    assert error.suggestions[0][1::2] == list(columns)
    assert "only loosely" in error.choices[0].outcome


@pytest.mark.parametrize("jitter_s", [0, 0.001])
def test_a_nameless_clock_is_offered_too(jitter_s):
    data = np.c_[TIME_S + 70 + jitter_s * NOISE, NOISE, A, B]
    best = unclear(data).choices[0].keywords
    assert list(best.values()) == [1, 3, 4, "deg", "deg"]
    assert_is_train(read_log(data, **best))


@pytest.mark.parametrize(
    "columns",
    [
        {"t_s": TIME_S, "angle_deg": B},
        {"t_s": TIME_S, "position": B, "speed": np.gradient(B), "current": NOISE},
        {"pos index": ROW % 90, "joint position": B},
    ],
)
def test_one_angle_is_not_enough(columns):
    error = unclear(columns)
    assert "only one angle" in error.message
    assert all(cure in error.message for cure in ('locked="input"', "commanded", "dial"))
    assert not error.suggestions


def test_a_table_without_angles_is_not_said_to_have_one():
    message = unclear({"t_s": TIME_S, "tier": ROW // 700, "mass": NOISE * 0}).message
    assert "no two of its columns move together" in message


@pytest.mark.parametrize(
    ("name", "unit"),
    [("ec0-s4-Enc-PosAct", None), ("axis_c_pos", None), ("time_s_2", "s"), ("temp_c_1", "c")],
)
def test_a_letter_inside_a_name_is_seldom_a_unit(name, unit):
    assert parse_heading(name).unit == unit


def test_a_clock_in_ticks_is_no_shaft():
    columns = {"Realtime Tick": ROW, "Present Position [deg]": B, "Goal Position [deg]": A}
    taken = read_log(columns | {"Time[ms]": 10 * ROW}).source.columns
    assert [title.split()[0] for title in taken.values()] == ["Time[ms],", "Goal", "Present"]


@pytest.mark.parametrize("name", ["a", "a b", "it's $(a) `b`", "--json", "Größe"])
def test_the_first_command_line_can_be_pasted(cli, name):
    path = csv("my log.csv", {"t_s": TIME_S, "b": B, name: A})
    refusal = cli("analyze", path, "--start", "1")
    pasted = next(line for line in refusal.err.splitlines() if " analyze " in line)
    arguments = shlex.split(pasted)
    outcome = cli(*arguments[arguments.index("analyze") :], "--json")
    assert (refusal.code, outcome.code) == (2, 0)
    assert outcome.json["log"]["rows"] == len(A) - 100
    assert_is_train(outcome.json)


def test_the_json_has_arguments_to_add(cli):
    error = cli("analyze", csv("log.csv", UNITLESS), "--json").json["error"]
    assert error["code"] == "unclear_log"
    assert_is_train(cli("analyze", "log.csv", *error["suggestions"][0], "--json").json)


@pytest.fixture
def answer(monkeypatch):
    """Types these lines at a terminal."""

    def typing(*lines):
        answers = iter(lines)
        monkeypatch.setattr("click.termui.visible_prompt_func", lambda _: next(answers))
        for stream in (sys.stdin, sys.stderr):
            monkeypatch.setattr(stream, "isatty", lambda: True)

    return typing


@pytest.mark.parametrize(("number", "code"), [("2", 0), ("0", 2)])
def test_a_terminal_is_asked(cli, answer, number, code):
    answer(number)
    outcome = cli("analyze", csv("log.csv", UNITLESS))
    assert outcome.code == code
    assert ("a, in rad" in outcome.out) == ("Next time:" in outcome.err) == (code == 0)


def test_a_terminal_is_asked_for_counts_until_they_are_a_number(cli, answer):
    answer("1", "many", "3600", "36000")
    outcome = cli("analyze", csv("log.csv", COUNTS))
    assert outcome.code == 0
    assert "--input-counts-per-rev 3600 --output-counts-per-rev 36000" in outcome.err
