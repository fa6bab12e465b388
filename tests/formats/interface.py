"""Lists what programs can rely on in the gearbench that is imported, one promise a line.

With a release on the path, `python tests/formats/interface.py > tests/formats/VERSION.txt` writes
that release's list. So this file may use only what every release has.
"""

import contextlib
import inspect
import io
import json
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import click

import gearbench
from gearbench import pytest_plugin
from gearbench.cli import main
from gearbench.cli.output import ExitCode
from gearbench.web.app import create_app
from gearbench.web.bench import Bench

# The kept run folders, whose fixtures are never edited.
TURNED, LOCKED = (next(Path(__file__).parent.glob(f"1/*_{name}")) for name in ("SN-0042-u", "H1"))
FIXTURE = TURNED / "fixture.toml"

COMMAND_LINES = {
    "predict": [
        "predict",
        "20:42",
        "18:60",
        "--rpm",
        "18000",
        "--load",
        "2.5 mNm",
        "--module",
        "1",
    ],
    "predict FIXTURE": ["predict", FIXTURE],
    "design": ["design", "--ratio", "6", "--stages", "2", "--teeth", "12-36", "--module", "1"],
    "demo": ["demo"],
    "check": ["check", FIXTURE, "--port", "sim://"],
    "run": ["run", FIXTURE, "--port", "sim://?backlash_arcmin=60", "--junit", "run.xml"],
    "analyze": ["analyze", TURNED],
    "analyze LOCKED": ["analyze", LOCKED],
    "summary": ["summary", "lot", "--csv", "lot.csv"],
    "flash": ["flash", "--board", "uno", "--save", "uno.hex"],
    "an error": ["analyze", "missing.csv"],
}


def keys(document, prefix=""):
    """The path of every key, as in `.checks[].name`."""
    if isinstance(document, list):
        return {key for item in document for key in keys(item, f"{prefix}[]")}
    if not isinstance(document, dict):
        return set()
    inner = (keys(value, f"{prefix}.{name}") for name, value in document.items())
    return {f"{prefix}.{name}" for name in document}.union(*inner)


def commands():
    for name, command in main.gearbench.commands.items():
        required = [each.opts[0] for each in command.params if _is_required_option(each)]
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        least = sum(each.required for each in arguments)
        yield f"{name} needs {least} arguments and the options {required}"
        for option in (each for each in command.params if isinstance(each, click.Option)):
            for flag in option.opts + option.secondary_opts:
                yield f"{name} {flag}" + ("" if option.is_flag else " VALUE")
            for choice in getattr(option.type, "choices", ()):
                yield f"{name} {option.opts[0]} {choice}"
    yield from (f"exit code {code.value} is {code.name}" for code in ExitCode)


def _is_required_option(parameter):
    return isinstance(parameter, click.Option) and parameter.required


def python_names():
    for name in gearbench.__all__:
        yield f"gearbench.{name}"
        thing = getattr(gearbench, name)
        if inspect.isfunction(thing):
            yield from _parameters(name, thing)
    for error in (gearbench.InputError, gearbench.BenchError):
        yield from (f"{error.__name__} is a {base.__name__}" for base in error.__mro__[1:-1])
    for name in ("assert_passes", "assert_limit"):
        yield from _parameters(name, getattr(pytest_plugin.Acceptance, name))


def _parameters(name, function):
    parameters = list(inspect.signature(function).parameters.values())
    needed = [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    yield f"{name}() needs {needed}"
    for place, each in enumerate(parameters):
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"{name}() takes {each.name} in place {place}"
        if each.default is not each.empty:
            yield f"{name}({each.name}={each.default!r})"


def pytest_options():
    names = []
    parser = SimpleNamespace(addini=lambda name, *_, **__: names.append(name))
    parser.getgroup, parser.addoption = lambda *_: parser, parser.addini
    pytest_plugin.pytest_addoption(parser)
    return [f"pytest {name}" for name in names]


def outputs():
    """Runs each command in the current folder."""
    _write_lot(Path("lot"))
    for name, arguments in COMMAND_LINES.items():
        with (
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()),
        ):
            exit_code = main.invoke([*map(str, arguments), "--json"])
        yield f"{name} exits with {exit_code}"
        yield from (f"{name} --json has {key}" for key in keys(json.loads(out.getvalue())))
    [folder] = Path("runs").iterdir()
    yield from (f"a run folder has {path.name}" for path in folder.iterdir())
    record = json.loads((folder / "run.json").read_bytes())
    yield f"run.json has format {record['format']}"
    yield from (f"run.json has {key}" for key in keys(record))
    for file in (folder / "log.csv", Path("lot.csv")):
        header = file.read_text(encoding="utf-8-sig").partition("\n")[0].split(",")
        yield from (f"{file.name} has {name} in column {n}" for n, name in enumerate(header, 1))
    for element in ElementTree.parse("run.xml").iter():
        if element.tag in ("property", "testcase"):
            yield f"JUnit has the {element.tag} {element.get('name')}"


def _write_lot(parent):
    """Enough runs for every statistic, and one folder that is skipped."""
    record, result = (json.loads((TURNED / n).read_bytes()) for n in ("run.json", "result.json"))
    for n in range(20):
        folder = parent / f"run-{n}"
        folder.mkdir(parents=True)
        record |= {"unit": f"u{n % 2}", "time": f"2026-03-02T08:{n:02}:00", "finished": n > 0}
        result["backlash"]["mean_arcmin"] = 20 + n % 2 + n % 3 / 10
        result["verdict"] = result["checks"][-1]["verdict"] = "pass" if n > 1 else "fail"
        (folder / "fixture.toml").write_bytes(FIXTURE.read_bytes())
        (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
        (folder / "result.json").write_text(json.dumps(result), encoding="utf-8")


def page():
    bench = Bench(gearbench.load_fixture(FIXTURE), "sim://", Path("served"))
    with contextlib.closing(bench):
        app = create_app(bench)
        for rule in app.url_map.iter_rules():
            yield from (f"{method} {rule}" for method in rule.methods - {"HEAD", "OPTIONS"})
        client = app.test_client()
        refusal = client.post("/start", json={})
        yield f"POST /start without a unit gives {refusal.status_code} {sorted(keys(refusal.json))}"
        yield f"POST /start gives {client.post('/start', json={'unit': 'A'}).status_code}"
        deadline = time.monotonic() + 120
        while not (state := client.get("/state").json)["outcome"] and time.monotonic() < deadline:
            time.sleep(0.05)
        yield from (f"GET /state has {key}" for key in keys(state))
        yield f"POST /stop gives {client.post('/stop').status_code}"


def attributes():
    updates = []
    run = gearbench.measure(FIXTURE, "sim://", out="measured", observer=updates.append)
    for name, thing in (("Run", run), ("Run.info", run.info), ("Result", run.result)):
        yield from (f"{name}.{each}" for each in dir(thing) if not each.startswith("_"))
    documented = ("prompt", "warning", "progress")
    yield from (f"Update.{each}" for each in documented if hasattr(updates[0], each))


def promises():
    parts = (commands, python_names, pytest_options, outputs, page, attributes)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return {line for part in parts for line in part()}


if __name__ == "__main__":
    print(*sorted(promises()), sep="\n")
