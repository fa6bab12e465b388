import os
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from gearbench.cli.guide import _Guide
from gearbench.cli.keyboard import keys
from gearbench.fixture.loader import load_fixture
from gearbench.log.record.last_check import last_check
from gearbench.report.console import make_console
from gearbench.station.checking import routine, watch
from gearbench.station.checking.person import Task, act_out
from gearbench.station.sources.wiring import locate
from tests.station.benches import AS5600, CELL, LOCKED, STEPS, bench

UNCALIBRATED = '[output_torque]\narm = "100 mm"\n'


@dataclass
class Typist:
    """Presses Enter when a turn has had time to end, and answers questions from a list."""

    answers: str = ""
    has_keyboard: bool = True

    def ask(self, task):
        self.reads, self.asks = 0, "(y/n)" in task.prompt

    def show(self, readings):
        self.reads += 1

    def key(self):
        if self.asks:
            key, self.answers = self.answers[0], self.answers[1:]
            return key
        return "\n" if self.reads > 50 else ""


@pytest.fixture
def check(monkeypatch):
    """Checks a fixture against a simulated bench that may be built otherwise."""

    def run(fixture, *, truth=None, query="", person=None, does=lambda task: task):
        monkeypatch.setattr(
            routine, "locate", lambda port, *_: locate(port, truth or fixture, "binary")
        )
        monkeypatch.setattr(watch, "act_out", lambda task, port: act_out(does(task), port))
        person = person or Typist(has_keyboard=False)
        port = f"sim://?hand=false&{query}"
        return routine.check_bench(
            fixture, port, person, protocol="binary", baud=115_200, weight_n=None
        )

    return run


def instead(asked, turn):
    return lambda task: replace(task, turn=turn) if task.turn == asked else task


def nothing(task):
    return replace(task, turn=None)


def codes(checkup):
    return [finding.code for finding in checkup.findings]


def save(fixture):
    Path("bench.toml").write_text(fixture.text, encoding="utf-8")
    return "bench.toml"


def test_without_a_fixture_it_says_what_to_write(cli):
    outcome = cli("check", "--port", "sim://?reversed=output", "--baud", "115200")
    assert outcome.code == 0
    assert tomllib.loads(outcome.out.partition("otherwise:")[2]) == {
        "input": {"sensor": "quadrature", "counts_per_rev": 2400},
        "output": {"sensor": "quadrature", "counts_per_rev": 4000, "invert": True},
    }


def test_a_right_fixture_needs_no_change(check):
    checkup = check(bench(output=f"{AS5600}\ninvert = true"), person=Typist())
    assert (checkup.ok, checkup.fixture, checkup.findings) == (True, {}, [])
    assert 0.2 < checkup.readings["output"]["noise_counts"] < 1


def test_ppr_entered_as_counts_and_a_reversed_sensor_are_mended(check):
    fixture = bench(input='sensor = "quadrature"\ncounts_per_rev = 1000')
    checkup = check(fixture, truth=bench(), query="reversed=output")
    assert checkup.fixture == {"input": {"counts_per_rev": 4000}, "output": {"invert": True}}
    assert not checkup.ok


@pytest.mark.parametrize("ratio", [4, 0.25])
@pytest.mark.parametrize("plugs_only", [False, True])
def test_swapped_sensors_are_named_and_no_counts_are_advised(check, ratio, plugs_only):
    coarse = 'sensor = "quadrature"\ncounts_per_rev = 2400'
    truth = bench(ratio=1 / ratio, **{"output" if plugs_only else "input": coarse})
    does = instead(("input", 360), ("output", 360))
    checkup = check(bench(ratio=ratio, input=coarse), truth=truth, does=does)
    assert (codes(checkup), checkup.fixture) == (["swapped_sensors"], {})


def test_counts_that_no_common_encoder_has_are_not_taken_from_a_hand(check):
    checkup = check(bench(), truth=bench(input='sensor = "quadrature"\ncounts_per_rev = 4400'))
    assert (checkup.ok, checkup.fixture) == (False, {})
    assert "from its label" in checkup.findings[0].message


def test_an_output_that_was_only_tried_gives_no_counts(check):
    checkup = check(
        bench(), query="frozen=input", does=instead(("output", 360), ("output", 3)), person=Typist()
    )
    assert "output" not in checkup.fixture


def test_with_someone_there_sensors_that_never_move_are_a_fault(check):
    checkup = check(bench(), person=Typist(), does=nothing)
    assert (checkup.ok, codes(checkup)) == (False, ["no_motion", "no_motion"])


def test_a_motor_that_does_not_move_is_not_asked_about(check):
    checkup = check(bench(input=STEPS), query="frozen=output", person=Typist("y"))
    assert "The motor did not turn the output" in checkup.findings[-1].message


def test_a_unit_that_keeps_running_is_not_taken_for_one_turn(cli, monkeypatch):
    monkeypatch.setattr(watch, "_LONGEST_TASK_S", 3)
    found = cli("check", "--port", "sim://?hand=true", "--baud", "115200", "--json").json
    assert (found["fixture"], found["findings"][-1]["code"]) == ({}, "not_tested")


def test_polarity_never_comes_from_the_predicted_ratio(check):
    assert check(bench(ratio=4), truth=bench(ratio=-4)).fixture == {}


def test_an_output_that_cannot_be_turned_is_checked_from_the_input(check):
    checkup = check(
        bench(),
        query="reversed=output&backlash_arcmin=0",
        does=instead(("output", 360), None),
    )
    assert checkup.fixture == {"output": {"invert": True}}
    implied = checkup.findings[-1].message.rstrip(".").split()[-1]
    assert int(implied.replace(",", "")) == pytest.approx(4000, rel=0.01)


def test_a_sensor_that_does_not_turn_is_named(check):
    (finding,) = check(bench(), query="frozen=output").findings
    assert finding.fault
    assert "the output's sensor did not" in finding.message


def test_with_nobody_there_it_ends_and_says_what_was_not_tested(check):
    checkup = check(bench("[drive]"), does=nothing)
    assert (checkup.ok, checkup.is_complete, codes(checkup)) == (True, False, ["not_tested"] * 2)


@pytest.mark.parametrize(
    ("magnet", "code", "finding"), [("missing", 4, "sensor_fault"), ("strong", 0, "magnet")]
)
def test_a_missing_magnet_is_a_fault_and_a_strong_one_a_warning(cli, magnet, code, finding):
    port = f"sim://?magnet={magnet}"
    outcome = cli("check", save(bench(output=AS5600)), "--port", port, "--baud", "115200", "--json")
    assert (outcome.code, outcome.json["findings"][0]["code"]) == (code, finding)


def test_the_motors_sense_and_microsteps_are_read_from_the_encoder(check):
    truth = bench("[drive]\nsteps_per_rev = 1600\ninvert = true")
    checkup = check(bench("[drive]"), truth=truth, person=Typist("y"))
    assert checkup.fixture == {"drive": {"invert": True, "steps_per_rev": 1600}}


@pytest.mark.parametrize(
    ("answers", "advice"), [("yy", {}), ("yn", {"drive": {"invert": True}}), ("n", {})]
)
def test_without_an_encoder_the_person_says_which_way_the_motor_went(check, answers, advice):
    assert check(bench(input=STEPS), person=Typist(answers)).fixture == advice


def test_a_cell_is_tared_and_calibrated(cli):
    fixture = save(bench(UNCALIBRATED, input=LOCKED))
    outcome = cli("check", fixture, "--port", "sim://", "--weight", "500 g", "--json")
    advice = outcome.json["fixture"]["output_torque"]
    assert outcome.code == 0
    assert advice == {
        "tare": pytest.approx(8400, abs=15),
        "counts_per_newton": pytest.approx(20_000, rel=0.001),
    }


@pytest.mark.parametrize(
    ("extra", "options", "words"),
    [
        (UNCALIBRATED, ["--port", "sim://"], "--weight"),
        (UNCALIBRATED, ["--port", "sim://", "--weight", "10 g"], "heavier"),
        (CELL, ["--port", "sim://?load_cell=unplugged"], "does not answer"),
        ("[housing_temp]", ["--port", "sim://?thermistor=shorted"], "open or shorted"),
    ],
)
def test_a_cell_or_thermistor_that_is_not_ready_is_named(cli, extra, options, words):
    outcome = cli("check", save(bench(extra, input=LOCKED)), *options, "--baud", "115200", "--json")
    assert outcome.code == 4
    assert words in outcome.json["findings"][-1]["message"]


def test_coupled_sensors_give_the_benchs_own_play(cli):
    port = "sim://?backlash_arcmin=3&reversed=output"
    outcome = cli("check", save(bench()), "--coupled", "--port", port, "--baud", "115200", "--json")
    play = outcome.json["fixture"]["bench"]["play"]
    assert bench(f'[bench]\nplay = "{play}"').bench_play_arcmin == pytest.approx(3, abs=0.5)
    assert not Path("runs").exists()


@pytest.mark.parametrize("sensor", [STEPS, LOCKED])
def test_the_benchs_play_takes_two_real_sensors(cli, sensor):
    assert cli("check", save(bench(input=sensor)), "--coupled", "--port", "sim://").code == 2


def test_keys_typed_ahead_answer_nothing():
    typed = iter("\ny")
    guide = _Guide(make_console(), None, lambda: next(typed, ""), has_keyboard=True)
    guide.ask(Task("May the motor move? (y/n)"))
    assert guide.key() == ""


def test_keys_are_read_singly_and_the_terminal_is_restored(monkeypatch):
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    with os.fdopen(ours, "wb", buffering=0) as typing, os.fdopen(theirs, "rb") as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        settings = termios.tcgetattr(stdin)
        with keys() as key:
            assert key() == ""
            typing.write(b"Y\r")
            pressed = filter(None, iter(key, None))
            assert (next(pressed), next(pressed)) == ("y", "\n")
        assert termios.tcgetattr(stdin) == settings


@pytest.mark.parametrize("options", [["--coupled"], ["--weight", "500"], ["--weight", "500 g"]])
def test_bad_options_exit_2(cli, options):
    assert cli("check", "--port", "sim://", *options).code == 2


def test_write_cures_the_fixture_and_keeps_its_comments_and_line_ends(cli, monkeypatch):
    truth = bench(output=AS5600)
    monkeypatch.setattr(routine, "locate", lambda port, *_: locate(port, truth, "binary"))
    before = (
        "# my bench\r\n[Input]\r\nsensor = quadrature # unquoted\r\nPPR = 250 # guessed\r\n\r\n"
        '[output] # the slow one\r\nsensor = "as5600"\r\n'
    )
    Path("bench.toml").write_bytes(before.encode())
    command = ("check", "bench.toml", "--port", "sim://?reversed=output", "--baud", "115200")
    assert cli(*command).code == 4
    assert Path("bench.toml").read_bytes() == before.encode()
    assert cli(*command, "--write").code == 0
    after = before.replace("250", "1000").replace("quadrature", '"quadrature"')
    assert Path("bench.toml").read_bytes() == f"{after}invert = true\r\n".encode()
    recorded = last_check(load_fixture("bench.toml"), "sim://")
    assert (recorded["outcome"], recorded["same_sensors"]) == ("READY", True)
    assert cli(*command, "--json").json["fixture"] == {}


def test_write_cures_no_fault_of_the_bench(cli):
    port = "sim://?reversed=input&frozen=output"
    outcome = cli("check", save(bench()), "--write", "--port", port, "--baud", "115200", "--json")
    assert (outcome.code, outcome.json["written"]) == (4, True)
    assert [f["code"] for f in outcome.json["findings"] if f["fault"]] == ["no_motion"]


@pytest.mark.parametrize("turned", ["input", "output"])
def test_with_no_stage_swapped_sensors_are_still_named(check, turned):
    truth = bench(ratio=4 if turned == "input" else 0.25)
    does = instead(("input", 360), (turned, 360))
    checkup = check(replace(bench(), train=None), truth=truth, does=does)
    assert ("swapped_sensors" in codes(checkup)) == (turned == "output")


def test_with_no_stage_the_motor_is_not_moved_near_a_travel_limit(check):
    fixture = bench('[drive]\ntravel_min = "-170 deg"\ntravel_max = "170 deg"')
    checkup = check(replace(fixture, train=None), truth=fixture, person=Typist("y"))
    assert "might pass a travel limit" in checkup.findings[-1].message


@pytest.mark.parametrize("has_stage", [True, False])
@pytest.mark.parametrize("nudge", [("input", 20), ("output", 1), ("output", -5)])
def test_trying_an_output_that_will_not_go_round_is_no_fault(check, nudge, has_stage):
    truth = bench(ratio=-19, input=AS5600, output=AS5600)
    checkup = check(
        truth if has_stage else replace(truth, train=None),
        truth=truth,
        query="counts_down=output",
        does=instead(("output", 360), nudge),
    )
    assert (codes(checkup), checkup.fixture) == (["wrong_polarity"], {"output": {"invert": True}})
