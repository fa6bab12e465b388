"""What every live source has to do. A new entry in the registry needs a bench here."""

import contextlib
import io
import itertools
import json
import threading
from dataclasses import dataclass, field
from unittest.mock import patch

import pandas as pd
import pytest

import gearbench
from gearbench.errors import BenchError
from gearbench.fixture.loader import load_fixture
from gearbench.log.run_folder import read_run_info
from gearbench.log.writer import LogWriter
from gearbench.station.sources.boards import SketchSource
from gearbench.station.sources.registry import SOURCES
from gearbench.web.bench import Bench
from tests.link.boards import terminal
from tests.station.benches import bench
from tests.station.sources.drives import Motor, joint
from tests.station.sources.servo_wire import Wire, servo_fixture
from tests.station.test_measure import sketch
from tests.support import ROOT
from tests.web.support import wait_for


@dataclass
class Rig:
    fixture: object
    play_arcmin: float
    options: dict = field(default_factory=dict)
    is_safe: object = lambda: True  # nothing was left running


@contextlib.contextmanager
def firmware(cut):
    port = "sim://?backlash_arcmin=20" + "&unplug_at_s=1" * cut
    yield Rig(bench('[limits]\nbacklash_max = "1 deg"'), 20, {"port": port, "rate_hz": 200})


@contextlib.contextmanager
def text(cut):
    listening, serve = sketch(300, None) if cut else sketch()
    start = SketchSource.start

    def start_and_listen(source, record):
        listening.set()
        start(source, record)

    with terminal(serve) as name, patch.object(SketchSource, "start", start_and_listen):
        yield Rig(bench(), 27, {"port": name, "protocol": "text"})


@contextlib.contextmanager
def driver(cut):
    motor = Motor(at={1: lambda _: 1 / 0} if cut else {})
    yield Rig(joint(), 30, {"source": motor}, lambda: motor.calls[-1] == "stop")


@contextlib.contextmanager
def servo(cut, bus):
    wire = Wire(bus, spoil=lambda wire, reply: None if cut and wire.time_s > 3 else reply)
    with wire.plugged_in() as name:
        is_off = lambda: cut or not wire.servo[wire.family.torque_enable]  # noqa: E731
        yield Rig(servo_fixture(bus), 78, {"port": name, "rate_hz": 20}, is_off)


@contextlib.contextmanager
def simulated_servo(cut):
    yield Rig(servo_fixture(), 60, {"port": "sim://?backlash_arcmin=60" + "&silent_at_s=3" * cut})


@contextlib.contextmanager
def dial(cut):
    with patch("sys.stdin", io.StringIO("0.00\n0.50\n" * 10)):
        yield Rig(load_fixture(ROOT / "examples/drives/dial.toml"), 11.46)


BENCHES = {
    "binary": firmware,
    "text": text,
    "driver": driver,
    "servo/feetech": lambda cut: servo(cut, "feetech"),
    "servo/dynamixel": lambda cut: servo(cut, "dynamixel"),
    "servo/sim": simulated_servo,
    "dial": dial,
}
every_source = pytest.mark.parametrize("name", BENCHES)
every_stream = pytest.mark.parametrize("name", [name for name in BENCHES if name != "dial"])


def measure(rig, out, **options):
    return gearbench.measure(rig.fixture, out=out, **rig.options, **options)


def assert_kept_and_no_pass(out, code):
    (folder,) = out.iterdir()
    info = read_run_info(folder)
    assert (info.finished, info.error) == (False, code)
    assert len(pd.read_csv(folder / "log.csv")) >= 2
    assert gearbench.analyze(folder).verdict == "inconclusive"


@contextlib.contextmanager
def after_rows(act):
    """Acts as the fourth batch of rows is logged."""
    write, batches = LogWriter.write, itertools.count(1)

    def write_then_act(writer, rows):
        write(writer, rows)
        if next(batches) == 4:
            act()

    with patch.object(LogWriter, "write", write_then_act):
        yield


def test_every_source_is_tested():
    assert {name.partition("/")[0] for name in BENCHES} == set(SOURCES)


@every_source
def test_a_unit_is_measured_into_an_ordinary_folder(name, tmp_path, cli):
    with BENCHES[name](cut=False) as rig:
        run = measure(rig, tmp_path / "runs", unit="A", fields={"lot": 7})
    backlash = run.result.backlash
    assert run.result.verdict == "pass"
    assert backlash.mean_arcmin == pytest.approx(rig.play_arcmin, abs=backlash.u95_arcmin + 0.1)
    assert rig.is_safe()
    assert (run.info.protocol, run.info.fields) == (name.partition("/")[0], {"lot": "7"})
    time_s = pd.read_csv(run.folder / "log.csv").time_s
    assert (time_s.diff().dropna() > 0).all()
    assert len(time_s) == run.result.log.rows <= run.info.link["samples"]
    stored = json.loads((run.folder / "result.json").read_bytes())
    assert cli("analyze", run.folder, "--json").json == stored
    assert (cli("verify", "runs").code, cli("summary", "runs").code) == (0, 0)


@every_stream
def test_a_source_that_fails_is_a_fault_of_the_bench(name, tmp_path):
    with BENCHES[name](cut=True) as rig, pytest.raises(BenchError, match="log so far") as caught:
        measure(rig, tmp_path)
    assert rig.is_safe()
    assert_kept_and_no_pass(tmp_path, caught.value.code)


@every_source
@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt, "interrupted"), (KeyError, "bug")])
def test_whatever_ends_a_run_leaves_the_bench_safe(name, error, code, tmp_path):
    def fail():
        raise error

    with BENCHES[name](cut=False) as rig, after_rows(fail), pytest.raises(error):
        measure(rig, tmp_path)
    assert rig.is_safe()
    assert_kept_and_no_pass(tmp_path, code)


@every_source
def test_a_run_can_be_stopped(name, tmp_path):
    stop = threading.Event()
    with BENCHES[name](cut=False) as rig, after_rows(stop.set):
        measure(rig, tmp_path, stop=stop)
    assert rig.is_safe()
    assert_kept_and_no_pass(tmp_path, "stopped")


@every_stream
def test_a_duration_goes_by_the_sources_clock(name, tmp_path):
    with BENCHES[name](cut=False) as rig:
        run = measure(rig, tmp_path, duration_s=2)
    assert run.info.finished
    assert 1.9 < run.result.log.duration_s <= 2
    assert rig.is_safe()


@pytest.mark.parametrize("name", ["binary", "text", "driver", "servo/sim"])
def test_the_page_gives_a_verdict(name, tmp_path):
    with BENCHES[name](cut=False) as rig:
        options = {key: rig.options[key] for key in rig.options.keys() & {"source", "protocol"}}
        with contextlib.closing(
            Bench(rig.fixture, rig.options.get("port"), tmp_path, **options)
        ) as page:
            page.start("A")
            outcome = wait_for(lambda: page.state()["outcome"])
    state = page.state()
    assert (outcome["word"], state["bench"]["driven"]) == ("PASS", name == "driver")
    assert [unit["unit"] for unit in state["today"]["units"]] == ["A"]
    assert state["loop"]["x"]
    assert rig.is_safe()


@pytest.mark.parametrize("name", ["binary", "text", "servo/feetech"])
def test_the_pytest_plugin_gives_a_verdict(name, pytester):
    """Those that need no port are among the plugin's own tests."""
    pytester.makepyfile("def test_unit(gearbench):\n    gearbench.assert_passes()")
    with BENCHES[name](cut=False) as rig:
        given = {"fixture": pytester.makefile(".toml", rig.fixture.text), **rig.options}
        options = [f"--gearbench-{key.removesuffix('_hz')}={given[key]}" for key in given]
        pytester.runpytest(*options).assert_outcomes(passed=1)
    assert rig.is_safe()
