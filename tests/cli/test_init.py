from pathlib import Path

import pytest

from gearbench.fixture.loader import load_fixture
from gearbench.fixture.model import Servo
from gearbench.fixture.shorthand import STAGE_TYPES, parse_stages

AS5600S = ("--input-sensor", "AS5600", "--output-sensor", "as5600")
EVERY_KIND = {
    "spur": ("16:30:60", "16|60|30"),
    "internal": ("internal:20:80", "20|80"),
    "belt": ("belt:20:60", "20|60"),
    "chain": ("chain:11:44", "11|44"),
    "worm": ("worm:2:40", "2|40|"),
    "bevel": ("bevel:15:30", "15|30|same"),
    "crossed": ("crossed:15:30", "15|30|"),
    "planetary": ("planetary:12:48", "12|48|"),
    "wolfrom": ("wolfrom:12:48:51", "12|48||51||"),
    "harmonic": ("harmonic:100:102", "100|102|"),
    "cycloidal": ("cycloid:19:20", "19|20|"),
    "gearbox": ("gearbox:-57/11", "-57/11"),
}


@pytest.fixture
def answer(cli, monkeypatch):
    """Runs `init` as on a terminal. The answers are separated by |, and all must be asked for."""

    def run(answers, *arguments):
        left = answers.split("|") if answers else []
        monkeypatch.setattr("sys.stdin.isatty", lambda: True, raising=False)
        monkeypatch.setattr("click.termui.visible_prompt_func", lambda _: left.pop(0))
        outcome = cli("init", "unit.toml", *arguments)
        assert (outcome.code, left) == (0, []), outcome.out + outcome.err
        return load_fixture("unit.toml"), outcome.out

    return run


@pytest.mark.parametrize("kind", STAGE_TYPES)
def test_every_kind_of_stage_can_be_given_or_asked_for(cli, answer, kind):
    word, answers = EVERY_KIND[kind]
    assert cli("init", "given.toml", word, *AS5600S).code == 0
    asked, _ = answer(f"{kind}|{answers}||", *AS5600S)
    for fixture in (load_fixture("given.toml"), asked):
        [stage] = fixture.train.stages
        assert (stage.kind, stage.ratio) == (kind, parse_stages(word).ratio)
        assert fixture.quick
    assert cli("predict", word, "--json").json["ratio"] == float(stage.ratio)


def test_enter_alone_gives_the_cheapest_bench_and_no_stage(answer):
    fixture, _ = answer("|||")
    assert (fixture.train, fixture.input.kind, fixture.output.kind) == (None, "as5600", "as5600")


def test_a_slip_is_explained_and_asked_again(answer):
    fixture, said = answer(
        "as5060|quadrature|1,000|steps|1600|cycloidal|20|19|cycloidal|19|20|disc|belt|20|40||30|30'"
    )
    assert 'Did you mean "as5600"?' in said
    assert "Are the two swapped?" in " ".join(said.split())
    assert "30 has no unit" in said
    assert fixture.train.ratio == 40
    assert (fixture.input.counts_per_rev, fixture.output.counts_per_rev) == (1600, 4000)
    assert fixture.limits.stated["backlash_max"].high == 30


def test_a_whole_command_line_is_asked_nothing(answer):
    _, said = answer("", "12:36", "20:40", *AS5600S)
    assert "+6: the output turns with the input" in said


def test_a_dial_needs_no_board(cli, answer):
    dial, said = answer('dial|"6 in"|0.001 in||')
    assert (dial.locked, dial.output.radius_m, dial.output.dial_unit) == ("input", 0.1524, "in")
    assert "Next: gearbench run" in said
    assert cli("check", "unit.toml").code == 0


def test_a_servo_is_asked_for_its_id_and_no_stage(answer):
    assert answer("dynamixel|7|")[0].servo == Servo("dynamixel", 7)


def test_without_a_terminal_it_says_what_it_assumed(cli):
    outcome = cli("init", 'my "unit".toml', "20:1", "--output-sensor", "as5600")
    assert '[input] sensor = "quadrature"; [input] ppr = 600' in outcome.out
    assert "give gearbox:20" in outcome.out
    assert load_fixture('my "unit".toml').name == 'my "unit"'


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("12:36 20:40", "Name the file first"),
        ("u.toml 20", "gearbox:20"),
        ("u.toml planetary:12", "planetary:sun:ring"),
        ("u.toml planetary:48:12", "swapped"),
        ("u.toml planetery:12:48", 'Did you mean "planetary"'),
        ("u.toml --output-sensor dial", "--radius"),
        ("u.toml --radius 150mm", "for a dial"),
        ("u.toml --output-sensor dial --radius 150", "--radius"),
        ("u.toml --backlash-max 30", "--backlash-max"),
        ("u.toml --input-sensor locked --output-sensor locked", "One has to move"),
        ("u.toml --input-sensor as5600 --output-sensor feetech", "Drop --input-sensor"),
    ],
)
def test_bad_arguments_write_nothing(cli, arguments, message):
    outcome = cli("init", *arguments.split())
    assert (outcome.code, list(Path().iterdir())) == (2, [])
    assert message in outcome.err


def test_a_fixture_is_never_replaced(cli):
    Path("unit.toml").write_text("# mine", encoding="utf-8")
    assert cli("init", "unit.toml", "12:36").code == 2
    assert Path("unit.toml").read_text(encoding="utf-8") == "# mine"


@pytest.mark.parametrize("words", ["I don't know the ratio", "dont know", "?", "None"])
def test_not_knowing_the_ratio_is_an_answer(answer, words):
    assert answer(f"{words}|", *AS5600S)[0].train is None


@pytest.mark.parametrize(
    ("answers", "ratio"),
    [
        ("12:36 20:40|cycloidal:19:20", -114),
        ("cycloidal|19|20|ring", -19),
        ("planetary|12|48|ring", 5),
    ],
)
def test_stages_are_taken_in_the_users_own_words(answer, answers, ratio):
    assert answer(f"{answers}||", *AS5600S)[0].train.ratio == ratio
