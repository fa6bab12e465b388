import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, time

import pytest

from gearbench.errors import BenchError, InputError
from gearbench.fixture.loader import parse_fixture
from gearbench.log.run_folder import read_run_info
from gearbench.web.bench import Bench
from tests.batch.folders import START, write_run
from tests.report.samples import result_with
from tests.station.benches import bench as fixture_with
from tests.web.support import WAITING, bench_for, wait_for


def ended(bench):
    return wait_for(lambda: bench.state()["outcome"])


def recording(bench):
    return wait_for(lambda: (live := bench.state()["live"]) and live["time_s"] > 0)


def test_a_unit_goes_from_its_id_to_its_report(client, bench):
    bench.port = "sim://"
    assert client.post("/start", json={"unit": " ../<b>007 齿 "}).status_code == 204
    ended(bench)
    state = client.get("/state").json
    outcome, (folder,) = state["outcome"], bench.out.iterdir()
    stored = json.loads((folder / "result.json").read_bytes())["backlash"]
    assert (state["unit"], state["live"], outcome["word"]) == ("../<b>007 齿", None, "PASS")
    assert read_run_info(folder).unit == state["unit"]
    shown = {figure["title"]: figure["text"] for figure in outcome["figures"]}
    assert shown["Backlash"] == f"{stored['mean_arcmin']:.1f} arcmin"
    assert shown["Ratio"] == "-18.000"
    judged = {check["title"]: check["text"] for check in outcome["checks"]}
    assert judged["Loosest backlash"] == f"{stored['max_arcmin']:.1f} arcmin"
    assert client.get(outcome["report"]).data == (folder / "report.html").read_bytes()
    assert [unit["report"] for unit in state["today"]["units"]] == [outcome["report"]]


@pytest.mark.parametrize(
    ("fixture", "figure", "x_title"),
    [("stepper", "Backlash", "Output angle (°)"), ("hysteresis", "Hysteresis", "Torque (Nm)")],
)
def test_other_kinds_of_bench(tmp_path, fixture, figure, x_title):
    bench = bench_for(tmp_path, fixture=fixture)
    bench.start("A")
    outcome, loop = ended(bench), bench.state()["loop"]
    assert outcome["word"] == "PASS"
    assert figure in [each["title"] for each in outcome["figures"]]
    assert loop["x_title"] == x_title
    assert loop["x"]


@pytest.mark.parametrize(
    "body", [{"unit": " "}, {"unit": "x" * 201}, {"unit": "A\x1b[2J"}, {"unit": 7}, {}, []]
)
def test_a_bad_id_starts_nothing(client, bench, body):
    response = client.post("/start", json=body)
    assert (response.status_code, response.json["error"]["code"]) == (400, "bad_unit")
    assert bench.state()["unit"] is None


@pytest.mark.parametrize(
    "more", [{"operator": 7}, {"operator": "x" * 201}, {"operator": "A\x1b"}, {"quick": "yes"}]
)
def test_a_bad_name_or_choice_starts_nothing(client, bench, more):
    response = client.post("/start", json={"unit": "A", **more})
    assert (response.status_code, response.json["error"]["code"]) == (400, "bad_option")
    assert bench.state()["unit"] is None


def test_a_name_and_a_quick_test_stay_and_a_repeated_id_is_told_at_once(client, bench):
    bench.port = "sim://"
    client.post("/start", json={"unit": "sn-1", "operator": " Night shift ", "quick": True})
    assert (ended(bench)["word"], bench.state()["repeat"]) == ("PASS", None)
    (folder,) = bench.out.iterdir()
    assert read_run_info(folder).operator == "Night shift"
    assert read_run_info(folder).link["samples"] < 17_000  # the full test takes 26 s

    bench.port = WAITING
    client.post("/start", json={"unit": "SN-1"})
    state = bench.state()
    assert "measured before (pass on" in state["repeat"]
    assert (state["bench"]["operator"], state["bench"]["quick"]) == ("Night shift", True)


def test_a_unit_with_no_stage_is_measured_and_drawn_level(tmp_path):
    bench = Bench(fixture_with(ratio=None), "sim://?ratio=-7", tmp_path)
    bench.start("A")
    outcome = ended(bench)
    assert (outcome["word"], outcome["figures"][0]["text"]) == ("MEASURED", "-7.0000")
    assert 20 < max(y := bench.state()["loop"]["y"]) - min(y) < 60


def test_a_dial_is_sent_to_the_terminal(tmp_path):
    dial = parse_fixture('[output]\nsensor = "dial"\nradius = "150 mm"\nresolution = "0.01 mm"')
    with pytest.raises(InputError, match="gearbench run"):
        Bench(dial, None, tmp_path)


def test_of_many_starts_at_once_one_runs(client, bench):
    def start(number):
        tab = client.application.test_client()
        return tab.post("/start", json={"unit": f"U{number}"}).status_code

    with ThreadPoolExecutor(8) as tabs:
        codes = list(tabs.map(start, range(8)))
    assert sorted(codes) == [204] + [409] * 7
    assert bench.state()["unit"] == f"U{codes.index(204)}"


def test_a_stop_keeps_the_log_and_judges_nothing(client, bench):
    client.post("/stop")  # with nothing to stop, it must not be saved up for the next run
    bench.start("A")
    recording(bench)
    client.post("/stop")
    outcome, (folder,) = ended(bench), bench.out.iterdir()
    assert (outcome["word"], outcome["figures"], outcome["checks"]) == ("STOPPED", (), ())
    assert read_run_info(folder).error == "stopped"
    assert bench.state()["today"]["units"] == []


def test_a_stop_while_connecting(bench):
    bench.port = f"{WAITING}&boot_s=3"
    bench.start("A")
    bench.stop()
    outcome = ended(bench)
    assert (outcome["word"], outcome["report"]) == ("STOPPED", None)


def test_a_fault_is_not_a_verdict_and_the_bench_goes_on(bench, tmp_path):
    for port, word, cause in (
        ("sim://?unplug_at_s=2", "CHECK THE CABLE", "the cable was pulled"),
        (str(tmp_path / "no-such-port"), "NO BOARD", "no-such-port"),
        ("sim://?reset_at_s=2", "BOARD RESET", "restarted"),
    ):
        bench.port = port
        bench.start("A")
        outcome = ended(bench)
        assert (outcome["kind"], outcome["word"]) == ("fault", word)
        assert cause in outcome["findings"][0]["text"]
    assert bench.state()["today"]["units"] == []


def test_a_bug_in_a_run_frees_the_bench(bench, monkeypatch):
    monkeypatch.setattr("gearbench.web.bench.measure", lambda *_, **__: 1 / 0)
    bench.start("A")
    assert "ZeroDivisionError" in ended(bench)["findings"][0]["text"]


def test_a_closed_bench_has_saved_its_run_and_starts_no_other(bench):
    bench.start("A")
    recording(bench)
    bench.close()
    assert read_run_info(next(bench.out.iterdir())).error == "stopped"
    with pytest.raises(BenchError, match="ending"):
        bench.start("B")


def test_today_is_this_fixtures_finished_runs_on_this_kind_of_bench(bench):
    noon = datetime.combine(datetime.now(), time(12)).astimezone()

    def write(unit, backlash_arcmin, hours, fixture=bench.fixture.text, **info):
        hour = (noon - START).total_seconds() / 3600 + hours
        result = result_with(backlash_arcmin)
        return write_run(
            bench.out, unit, result, hour=hour, zone=noon.tzinfo, fixture=fixture, **info
        )

    write("mended", 40, 0)
    write("good", 20, 1)
    write("loose", 40, 2)
    write("mended", 20, 3)
    write("yesterday's", 20, -24)
    write("stopped", 20, 4, finished=False)
    write("simulated", 20, 4, port="sim://")
    write("another design", 20, 4, fixture='name = "other"')
    (write("damaged", 20, 4) / "result.json").write_bytes(b"{")

    today = bench_for(bench.out, "COM3").state()["today"]
    assert [(u["unit"], u["word"], u["runs"], u["time"]) for u in today["units"]] == [
        ("mended", "PASS", 2, "15:00"),
        ("loose", "FAIL", 1, "14:00"),
        ("good", "PASS", 1, "13:00"),
    ]
    assert [figure["value"] for figure in today["figures"]] == ["3", "33.3 %", "66.7 %"]
