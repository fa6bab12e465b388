import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gearbench
from gearbench.analysis.figures import Curve, Curves, Finding
from gearbench.export.linuxcnc import compensation_table
from gearbench.export.mjcf import mujoco_model
from gearbench.fixture.loader import parse_fixture
from tests.export.axes import SPUR, WORM
from tests.report.samples import SLIP, result_with
from tests.support import FIXTURES


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return SPUR.write_log(tmp_path_factory.mktemp("axis") / "axis.csv")


@pytest.fixture(scope="module")
def result(log):
    return gearbench.analyze(log, ratio=-18)


def gain(axis, table_text, scale=1.0):
    """How many times more accurate the axis is, with the table applied as LinuxCNC applies it."""
    nominal, forward, reverse = np.loadtxt(io.StringIO(table_text)).T
    targets = np.random.default_rng(1).uniform(0, 360, 500)
    rising = np.diff(targets, prepend=0) > 0
    actual = np.where(rising, *(np.interp(targets, nominal, y) for y in (forward, reverse)))
    corrected = 2 * targets - actual
    spans = [axis.error_span_arcmin(scale * motor, targets) for motor in (targets, corrected)]
    return spans[0] / spans[1]


@pytest.mark.parametrize("axis", [SPUR, WORM], ids=["spur", "worm"])
def test_the_table_makes_an_axis_five_times_more_accurate(cli, tmp_path, axis):
    log = axis.write_log(tmp_path / "axis.csv")
    outcome = cli("export", log, f"--ratio={axis.ratio}", "--format", "linuxcnc")
    rows = [[float(word) for word in line.split()] for line in outcome.out.splitlines()]
    assert np.shape(rows) == (256, 3)
    assert np.all(np.diff(rows, axis=0)[:, 0] > 0)
    assert gain(axis, outcome.out) > 5
    assert "same zero" in " ".join(outcome.err.split())


def test_the_table_also_corrects_a_ratio_that_is_slightly_off(log):
    table = compensation_table(gearbench.analyze(log, ratio=-18.05))
    assert gain(SPUR, table.text, scale=18.05 / 18) > 5


def test_targets_give_a_line_each():
    targets = np.array([0.0, 90, 180])
    curves = Curves(
        up_deviation_arcmin_by_deg=Curve(targets, np.array([-6.0, -3, 0])),
        down_deviation_arcmin_by_deg=Curve(targets, np.array([0.0, 3, 6])),
    )
    assert compensation_table(result_with(curves=curves)).text.splitlines() == [
        "0.000000 -0.100000 0.000000",
        "90.000000 89.950000 90.050000",
        "180.000000 180.000000 180.100000",
    ]


@pytest.mark.parametrize("export", [compensation_table, mujoco_model])
@pytest.mark.parametrize("finding", [SLIP, Finding("one_flank", "One flank only.")])
def test_figures_in_doubt_are_not_exported(result, export, finding):
    with pytest.raises(gearbench.InputError, match=finding.message):
        export(replace(result, findings=(finding,)))


@pytest.mark.parametrize("code", ["rezeroed", "varying_ratio"])
def test_a_table_takes_one_zero_and_one_ratio_but_a_joint_does_not(result, code):
    doubted = replace(result, findings=(Finding(code, "Seen."),))
    assert 'name="play"' in mujoco_model(doubted).text
    with pytest.raises(gearbench.InputError, match=code):
        compensation_table(doubted)


def test_no_joint_where_the_play_may_be_zero():
    with pytest.raises(gearbench.InputError, match="cannot be told from zero"):
        mujoco_model(result_with(0.1))


def test_no_table_where_a_load_chose_the_flank(result):
    play = result.curves.backlash_arcmin_by_deg
    half = Curve(play.x, np.where(play.x < 180, play.y, np.nan))
    curves = replace(result.curves, backlash_arcmin_by_deg=half)
    with pytest.raises(gearbench.InputError, match="Both flanks were seen over only"):
        compensation_table(replace(result, curves=curves))


def test_no_table_that_would_copy_a_sensors_error(cli):
    port = "sim://?output_error_arcmin=50&backlash_arcmin=8"
    text = (FIXTURES / "two-as5600.toml").read_text().replace("0.3 mm", "0.07 mm")
    run = gearbench.measure(parse_fixture(text), port)
    outcome = cli("export", run.folder, "--format", "linuxcnc")
    assert (outcome.code, outcome.out) == (2, "")
    assert "sensors' own" in outcome.err


@pytest.mark.parametrize("format_name", ["linuxcnc", "mujoco"])
def test_a_log_that_goes_one_way_is_refused_and_nothing_is_written(cli, log, tmp_path, format_name):
    outcome = cli("export", log, "--end", 9, "--format", format_name, "--save", "out")
    assert outcome.code == 2
    assert "Turn the input" in outcome.err
    assert not (tmp_path / "out").exists()


def test_the_csv_has_the_curves_side_by_side(cli, log, result):
    table = pd.read_csv(io.StringIO(cli("export", log, "--format", "csv").out))
    assert list(table)[:2] == ["position_deg", "backlash_arcmin"]
    assert {"forward_arcmin", "reverse_arcmin"} < set(table)
    assert table.backlash_arcmin.max() == pytest.approx(result.backlash.max_arcmin, abs=0.2)
    spectrum = cli("export", log, "--format", "csv", "--curve", "spectrum").out
    assert spectrum.startswith("order,amplitude_arcmin\n")


@pytest.mark.parametrize("format_name", ["csv", "linuxcnc", "mujoco"])
def test_an_export_replaces_only_an_earlier_export(cli, log, tmp_path, format_name):
    export = "export", log, "--format", format_name, "--save"
    assert [cli(*export, "out").code for _ in range(2)] == [0, 0]
    (tmp_path / "mine").write_text("<mujoco/>")
    assert cli(*export, "mine").code == 2
    assert (tmp_path / "mine").read_text() == "<mujoco/>"
