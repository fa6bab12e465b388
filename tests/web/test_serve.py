import json
import os
import signal
import sys
import time
import webbrowser
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from gearbench.cli.serve import _open_browser
from gearbench.log.run_folder import read_run_info
from gearbench.web.listener import listen
from tests.support import FIXTURES
from tests.web.support import PATIENCE_S, serve_command, wait_for

REDUCER = FIXTURES / "reducer-18.toml"


def ask(url, body=None):
    request = Request(url, body and json.dumps(body).encode(), {"Content-Type": "application/json"})
    with build_opener(ProxyHandler({})).open(request, timeout=PATIENCE_S) as response:
        return json.loads(response.read() or "null")


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one process")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_ends_a_motors_run_and_keeps_its_log(tmp_path, ending):
    options = ("--port", "sim://", "--out", tmp_path, "--operator", "Day shift")
    with serve_command(FIXTURES / "stepper.toml", *options) as (process, url):
        began = time.monotonic()
        ask(f"{url}start", {"unit": "A"})
        live = wait_for(lambda: (now := ask(f"{url}state")["live"])["output_deg"] > 5 and now)
        assert live["time_s"] <= time.monotonic() - began  # natural speed
        process.send_signal(ending)
        assert process.wait(PATIENCE_S) == 130
        assert process.stderr.read() == ""
    (folder,) = tmp_path.iterdir()
    info = read_run_info(folder)
    assert (info.unit, info.operator, info.error) == ("A", "Day shift", "stopped")
    last_row = (folder / "log.csv").read_text(encoding="utf-8").splitlines()[-1]
    assert float(last_row.split(",")[0]) >= live["time_s"]


def test_it_listens_on_loopback_and_a_busy_port_is_told(cli):
    with listen(0) as taken:
        host, number = taken.getsockname()
        outcome = cli("serve", REDUCER, "--port", "sim://", "--http-port", number)
    assert (host, outcome.code, outcome.out) == ("127.0.0.1", 2, "")
    assert f"HTTP port {number} is in use" in outcome.err
    assert "--http-port" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["missing.toml"], "missing.toml"),
        (["bare.toml"], "[input]"),
        ([REDUCER, "--port", "sim://?sped=2"], '"speed"'),
        ([REDUCER, "--out", "bare.toml"], "--out"),
    ],
)
def test_what_would_fail_every_run_is_told_before_serving(cli, tmp_path, arguments, told):
    (tmp_path / "bare.toml").write_text("[[stage]]\ndriver = 12\ndriven = 36\n", encoding="utf-8")
    outcome = cli("serve", *arguments, "--http-port", 0)
    assert (outcome.code, outcome.out) == (2, "")
    assert told in outcome.err


def test_a_browser_is_opened_only_from_a_terminal(monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", opened.append)
    for address, is_terminal in (("piped", False), ("terminal", True)):
        for stream in (sys.stdin, sys.stdout):
            monkeypatch.setattr(stream, "isatty", lambda answer=is_terminal: answer)
        _open_browser(address)
    assert wait_for(lambda: opened) == ["terminal"]
