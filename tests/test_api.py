"""gearbench as it is used from a notebook."""

import pickle

import nbclient
import nbformat
import pandas as pd
import pytest

import gearbench
from tests.export.axes import SPUR
from tests.report.samples import AWKWARD_TEXT
from tests.support import FIXTURES, ROOT

REDUCER = FIXTURES / "reducer-18.toml"


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return SPUR.write_log(tmp_path_factory.mktemp("axis") / "axis.csv")


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    fixture, out = gearbench.load_fixture(REDUCER), tmp_path_factory.mktemp("runs")
    return gearbench.measure(fixture, "sim://?backlash_arcmin=40", unit="SN-7", out=out)


def test_a_dataframe_and_a_ratio(log):
    result = gearbench.analyze(pd.read_csv(log), ratio=-18)
    assert result.backlash.mean_arcmin == pytest.approx(24, abs=0.3)
    assert repr(result).startswith("<Result PASS (ratio only): ratio -18.000, backlash 2")
    assert gearbench.analyze(gearbench.read_log(log), ratio="50/3").verdict == "fail"


def test_two_paths_and_the_reading_options(log):
    result = gearbench.analyze(str(log), str(REDUCER), end_s=30)
    assert [check.name for check in result.checks][-1] == "backlash_max"
    assert result.log.duration_s == pytest.approx(30)


def test_a_run_folder_brings_its_limits(failed):
    assert gearbench.analyze(failed.folder) == gearbench.analyze(gearbench.read_log(failed.folder))
    assert gearbench.analyze(failed.folder).checks == failed.result.checks


def test_errors_name_keywords(log):
    unnamed = pd.read_csv(log).set_axis(list("abc"), axis=1)
    with pytest.raises(gearbench.InputError, match="input_column") as raised:
        gearbench.analyze(unnamed)
    assert "--" not in raised.value.message
    with pytest.raises(gearbench.InputError, match="Give end_s to read_log"):
        gearbench.analyze(gearbench.read_log(log), end_s=3)
    with pytest.raises(TypeError, match="ration"):
        gearbench.analyze(log, ration=18)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("backlash", ["position_deg", "backlash_arcmin", "backlash_u95_arcmin"]),
        ("transmission_error", ["position_deg", "forward_arcmin", "reverse_arcmin"]),
        ("loop", ["position_deg", "deviation_arcmin"]),
        ("spectrum", ["order", "amplitude_arcmin"]),
    ],
)
def test_curves_are_dataframes_with_units(failed, name, columns):
    table = failed.result.curve(name)
    assert list(table) == columns
    assert table.notna().mean().min() > 0.8


def test_a_missing_curve_names_those_there_are(failed):
    with pytest.raises(gearbench.InputError, match=r"no temperature curve.* backlash, "):
        failed.result.curve("temperature")


def test_a_result_writes_its_report_but_not_over_its_run(failed, tmp_path):
    failed.result.write_report(tmp_path / "unit.html")
    assert "SN-7" in (tmp_path / "unit.html").read_text(encoding="utf-8")
    for name in ("log.csv", "report.html"):
        with pytest.raises(gearbench.InputError, match="part of the measurement"):
            failed.result.write_report(failed.folder / name)


def test_a_result_can_cross_to_another_process(failed):
    assert pickle.loads(pickle.dumps(failed.result)) == failed.result


def test_users_text_stays_text_in_a_notebook(log):
    frame = pd.read_csv(log).rename(columns={"input_deg": AWKWARD_TEXT})
    html = gearbench.analyze(frame, input_column=AWKWARD_TEXT, input_unit="deg")._repr_html_()
    assert "&lt;b&gt;" in html
    assert '<b>"A&B"' not in html


def test_the_example_notebook_runs_and_shows_plots(tmp_path):
    notebook = nbformat.read(ROOT / "examples/notebook/gearbox.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("<svg" in output.get("data", {}).get("text/html", "") for output in outputs)
    assert (tmp_path / "gearbox.html").is_file()
