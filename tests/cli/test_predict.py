import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import FIXTURES

MOTOR = FIXTURES / "motor-gearbox.toml"


def warnings_for(cli, stage, *options):
    Path("f.toml").write_text(f"stage = [{{{stage}}}]", encoding="utf-8")
    return [
        warning["code"] for warning in cli("predict", "f.toml", *options, "--json").json["warnings"]
    ]


def test_speed_and_direction(cli):
    result = cli("predict", "16:60", "--rpm", "18,000", "--json").json
    assert (result["ratio"], result["ratio_exact"], result["output_rpm"]) == (-3.75, "-15/4", -4800)
    assert (result["efficiency"], result["backlash_arcmin"], result["input_torque_nm"]) == (
        1,
        None,
        None,
    )
    assert "4800 rpm out, reversed" in cli("predict", "16:60", "--rpm", 18000).out
    assert cli("predict", "16:30:60", "--json").json["ratio"] == 3.75


@pytest.mark.parametrize(("rpm", "output_rpm"), [(18000, 1143), (14000, 889)])
def test_backward_from_a_load(cli, rpm, output_rpm):
    result = cli("predict", "16:42", "10:60", "--rpm", rpm, "--load", "2.5 mN·m", "--json").json
    assert (result["ratio"], round(result["output_rpm"])) == (15.75, output_rpm)
    assert round(1e3 * result["input_torque_nm"], 3) == 0.159


def test_forward_from_the_input_with_losses(cli):
    options = ("--efficiency", "98%", "--input-torque", "1 Nm", "--output-rpm", 10, "--json")
    result = cli("predict", *["20:40"] * 5, *options).json
    assert round(100 * result["efficiency"], 1) == 90.4
    assert [shaft["rpm"] for shaft in result["shafts"]] == [320, -160, 80, -40, 20, -10]
    assert [shaft["torque_nm"] for shaft in result["shafts"]] == pytest.approx(
        [1.96**n for n in range(6)]
    )


def test_the_motor_at_half_its_stall_torque(cli):
    result = cli("predict", MOTOR, "--load", f"{0.35 * 15.75} mNm", "--json").json
    assert result["motor"] == pytest.approx(
        {
            "rpm": 9000,
            "current_a": 0.43,
            "share_of_stall": 0.5,
            "greatest_output_torque_nm": 0.011025,
        }
    )
    assert result["output_rpm"] == pytest.approx(9000 / 15.75)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (["--load", "9 mNm"], "near_stall"),
        (["--load", "12 mNm"], "stall"),
        (["--rpm", 2e4], "motor_speed"),
    ],
)
def test_motor_warnings(cli, options, code):
    result = cli("predict", MOTOR, *options, "--json").json
    assert [warning["code"] for warning in result["warnings"]] == [code, "undercut"]
    assert (result["output_rpm"] == 0) == (code == "stall")


@pytest.mark.parametrize(
    ("stage", "codes"),
    [
        ("driver = 17, driven = 60", []),
        ("driver = 16, driven = 60", ["undercut"]),
        ('driver = 12, driven = 60, pressure_angle = "25 deg"', []),
        ('kind = "belt", driver = 10, driven = 60', []),
        ('driver = 60, driven = 20, speed_max = "3000 rpm"', []),
        ('driver = 60, driven = 20, speed_max = "2999 rpm"', ["too_fast"]),
        ('kind = "worm", starts = 1, driven = 40', ["direction_assumed"]),
        ('kind = "planetary", sun = 18, ring = 72', []),
        ('kind = "planetary", sun = 11, ring = 46', ["undercut", "profile_shift"]),
        ('kind = "planetary", sun = 20, ring = 60', ["planet_spacing"]),
        ('kind = "planetary", sun = 18, ring = 72, planets = 5', ["planet_clearance"]),
        ('kind = "wolfrom", sun = 18, ring = 72, second_ring = 75', []),
        ('kind = "wolfrom", sun = 18, ring = 72, second_ring = 74', ["planet_spacing"]),
        ("driver = 20, driven = 1", ["one_tooth"]),
        ('kind = "belt", driver = 3, driven = 1', ["one_tooth"]),
    ],
)
def test_warnings_never_refuse(cli, stage, codes):
    assert warnings_for(cli, stage, "--rpm", 1000) == codes


def test_the_table_shows_sizes_and_each_stages_share_of_the_play(cli):
    lines = [
        " ".join(line.split())
        for line in cli("predict", FIXTURES / "reducer-18.toml").out.splitlines()
    ]
    assert "Backlash 24.2 arcmin at the output" in lines
    assert "2 20:40 -2 98 % 20, 40 30 17.2 5.73 24 %" in lines
    assert "stage 2's mesh 120" in lines


def test_a_name_stays_text(cli):
    text = 'name = "[bold]a\\u001b[2J"\n[[stage]]\ndriver = 20\ndriven = 40'
    Path("f.toml").write_text(text, encoding="utf-8")
    out = cli("predict", "f.toml").out
    assert "[bold]a" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("16:0", "driver:driven"),
        ("16 60", "driver:driven"),
        ("16:60 abc", "neither"),
        ("missing.toml", "missing.toml: cannot read"),
        ("16:60 --load 2.5", '"2.5 Nm"'),
        ("16:60 --rpm nan", "is not a speed"),
        ("16:60 --rpm 1 --output-rpm 1", "not both"),
    ],
)
def test_bad_input(cli, arguments, message):
    outcome = cli("predict", *arguments.split())
    assert outcome.code == 2
    assert message in outcome.err


def test_it_starts_without_the_heavy_libraries():
    script = (
        "import sys; from gearbench.cli.main import invoke; "
        "sys.exit(invoke(['predict', '16:60', '--json']) "
        "or ' '.join({'numpy', 'pandas', 'pydantic', 'scipy'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_fixture_with_no_stage_has_nothing_to_predict(cli):
    Path("f.toml").write_text('[output]\nsensor = "as5600"', encoding="utf-8")
    outcome = cli("predict", "f.toml")
    assert (outcome.code, "has no stage" in outcome.err) == (2, True)


@pytest.mark.parametrize(("length", "expected"), [("", []), (", belt_teeth = 150", [0.4])])
def test_a_belt_has_an_order_only_where_its_length_is_stated(cli, length, expected):
    text = f'stage = [{{kind = "belt", driver = 20, driven = 60{length}}}]'
    Path("f.toml").write_text(text, encoding="utf-8")
    listed = cli("predict", "f.toml", "--json").json["orders"]
    assert [row["order"] for row in listed if "belt" in row["source"]] == expected
    assert ("stage 1's belt" in cli("predict", "f.toml").out) == bool(expected)
