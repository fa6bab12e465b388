"""`--source FILE.py:NAME`: the user's own driver, for `run` and `serve`."""

import importlib.util
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import click

from gearbench.errors import BenchError, InputError

source_option = click.option(
    "--source",
    metavar="FILE.py:NAME",
    help="Measure through a driver of your own: an object with read(), or what makes one.",
)


@contextmanager
def loaded_driver(source: str | None) -> Iterator[object | None]:
    """What the driver prints goes to standard error, so that `--json` stays readable."""
    if source is None:
        yield None
        return
    file, _, name = source.rpartition(":")
    path = Path(file)
    if not (name.isidentifier() and path.suffix == ".py" and path.is_file()):
        raise InputError(
            "bad_option",
            f"--source {source} is not a Python file that exists and a name in it. "
            "Give them as in joint.py:Joint.",
        )
    with redirect_stdout(sys.stderr):
        with _as_driver_fault(file):
            names = _execute(path)
        if name not in names:
            raise InputError("bad_option", f"{file} defines no {name}. Give your driver's class.")
        driver = names[name]
        if inspect.isclass(driver) or inspect.isfunction(driver):
            with _as_driver_fault(f"{name}()"):
                driver = driver()
        if driver is None:
            raise InputError("bad_option", f"{name} gives None. It has to give the driver.")
        yield driver


def _execute(path: Path) -> dict[str, object]:
    """As `python FILE` would, with its neighbours importable, but not as `__main__`."""
    spec = importlib.util.spec_from_file_location("gearbench_source", path.resolve())
    assert spec
    assert spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.resolve().parent))
    spec.loader.exec_module(module)
    return vars(module)


@contextmanager
def _as_driver_fault(what: str) -> Iterator[None]:
    from gearbench.station.sources.driver_thread import raised

    try:
        yield
    except (Exception, SystemExit) as error:
        raise BenchError("driver_fault", raised(what, error)) from error
