import shutil
import subprocess
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

# pytester forgets what is first imported inside its run, and extension modules load only once.
import gearbench.sim.protocol_sim
import gearbench.sim.url  # noqa: F401
from gearbench.log.run_folder import RunInfo, read_run_info
from gearbench.station import measure as station
from tests.report.samples import SLIP, result_with
from tests.support import ROOT

EXAMPLE = ROOT / "examples" / "acceptance"


@pytest.fixture
def example(pytester):
    """Runs the shipped example, on the simulated bench."""
    shutil.copytree(EXAMPLE, pytester.path / "example")
    return lambda *options: pytester.runpytest("example", *options)


@pytest.fixture
def judge(pytester, monkeypatch):
    """Runs one line of a test on a given result."""

    def run(result, line):
        measured = SimpleNamespace(result=result, folder=pytester.path, info=RunInfo(""))
        monkeypatch.setattr(station, "measure", lambda *_, **__: measured)
        pytester.makepyfile(test_unit=f"def test_unit(gearbench):\n    {line}")
        return pytester.runpytest("--gearbench-fixture=any.toml")

    return run


def test_the_example_passes_and_leaves_one_run_and_its_figures(example, pytester):
    outcome = example("--gearbench-port=sim://", "--gearbench-unit=SN 7", "--junitxml=unit.xml")
    outcome.assert_outcomes(passed=4, warnings=0)
    [report] = pytester.path.glob("runs/*SN-7/report.html")
    outcome.stdout.fnmatch_lines([f"gearbench: PASS. Report: {report}"])
    case = ElementTree.parse(pytester.path / "unit.xml").find(".//testcase")
    properties = {each.get("name"): each.get("value") for each in case.iter("property")}
    assert properties["unit"] == "SN 7"
    assert float(properties["ratio.measured"]) == pytest.approx(6, rel=1e-3)
    assert float(properties["backlash.mean_arcmin"]) == pytest.approx(20, abs=1)


def test_a_loose_unit_fails_with_value_interval_and_limit(example):
    outcome = example("--gearbench-port=sim://?backlash_arcmin=60")
    outcome.assert_outcomes(passed=2, failed=2)
    outcome.stdout.fnmatch_lines(
        ["E*fail: backlash_max: * ± * arcmin (95 % interval * to *); limit: at most 35 arcmin"]
    )


@pytest.mark.parametrize(
    "options",
    [
        ["--gearbench-port=sim://?unplug_at_s=3"],
        ["--gearbench-port=sim://", "--gearbench-fixture=missing.toml"],
    ],
)
def test_a_bench_fault_or_a_bad_fixture_is_an_error_and_no_failure(example, options):
    outcome = example(*options)
    outcome.assert_outcomes(errors=4)
    assert "The unit was not measured" in outcome.stdout.str()
    assert "Traceback" not in outcome.stdout.str()


def test_without_a_fixture_file_it_says_how_to_name_one(pytester):
    pytester.makepyfile("def test_unit(gearbench): gearbench.assert_passes()")
    outcome = pytester.runpytest()
    outcome.assert_outcomes(errors=1)
    assert "--gearbench-fixture=FILE" in outcome.stdout.str()


@pytest.mark.parametrize(
    ("result", "line", "message"),
    [
        (result_with(27.4), "gearbench.assert_passes()", "inconclusive: backlash_max"),
        (result_with(findings=(SLIP,)), "gearbench.assert_passes('ratio')", "fail: slip"),
        (result_with(), "gearbench.assert_passes('backlash')", "It has: direction, ratio"),
        (result_with(), "gearbench.assert_limit('backlash_max', '0.3 deg')", "at most 18 arcmin"),
        (result_with(), "gearbench.assert_limit('stiffness_min', '1 Nm/deg')", "not measured"),
        (result_with(), "gearbench.assert_limit('play', '1 deg')", "no limit named 'play'"),
        (result_with(verdict=None, checks=()), "gearbench.assert_passes()", "Nothing was judged"),
    ],
)
def test_only_a_clear_pass_passes(judge, result, line, message):
    outcome = judge(result, line)
    outcome.assert_outcomes(failed=1)
    assert message in outcome.stdout.str()


def test_a_session_is_not_green_for_an_inconclusive_unit_that_no_test_noticed(judge):
    outcome = judge(result_with(27.4), "gearbench.assert_passes('ratio')")
    outcome.assert_outcomes(passed=1, errors=1)
    assert "inconclusive: backlash_max" in outcome.stdout.str()


def test_it_costs_nothing_where_it_is_not_used(tmp_path):
    test = (
        "import sys\n"
        "def test_imports():\n"
        "    ours = {name for name in sys.modules if name.startswith('gearbench.')}\n"
        "    assert ours <= {f'gearbench.{m}' for m in ('pytest_plugin', 'version', 'errors')}\n"
        "    assert not {'numpy', 'serial', 'rich', 'click'} & set(sys.modules)\n"
    )
    (tmp_path / "test_other.py").write_text(test, encoding="utf-8")
    subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, check=True)


def test_a_driver_of_ones_own_is_given_by_a_fixture(pytester):
    pytester.makeconftest(
        """
        import pytest
        from tests.station.sources.drives import Motor

        @pytest.fixture(scope="session")
        def gearbench_source():
            return Motor()
        """
    )
    pytester.makepyfile("def test_unit(gearbench):\n    gearbench.assert_passes()")
    fixture = f"--gearbench-fixture={ROOT / 'examples/drives/joint.toml'}"
    options = ("--gearbench-quick", "--gearbench-field=lot=7", "--gearbench-unit=a")
    pytester.runpytest(fixture, *options).assert_outcomes(passed=1)
    (folder,) = pytester.path.glob("runs/*")
    assert read_run_info(folder).fields == {"lot": "7"}
    again = pytester.runpytest(fixture, "--gearbench-unit=A")
    again.stdout.fnmatch_lines(["*A was measured before (pass on *"])
    quick, full = (len(log.read_bytes()) for log in sorted(pytester.path.glob("runs/*/log.csv")))
    assert min(quick, full) < 0.7 * max(quick, full)


def test_a_dials_readings_get_past_the_capture(pytester):
    pytester.makepyfile("def test_unit(gearbench):\n    gearbench.assert_passes()")
    fixture = f"--gearbench-fixture={ROOT / 'examples/drives/dial.toml'}"
    outcome = pytester.run(sys.executable, "-m", "pytest", fixture, stdin=b"0\n0.5\n" * 3)
    outcome.assert_outcomes(passed=1)
    outcome.stderr.fnmatch_lines(["Pair 3: push the arm the other way*"])
