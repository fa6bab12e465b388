import json
from dataclasses import dataclass

import pytest
from hypothesis import settings

from gearbench.cli.main import invoke

pytest_plugins = ["pytester"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _state_folder_of_the_session(tmp_path_factory):
    """`gearbench check` leaves a record, which must not reach the real home folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEARBENCH_STATE_DIR", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(autouse=True)
def _state_folder_of_the_test(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("GEARBENCH_STATE_DIR", str(tmp_path_factory.mktemp("state")))


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEARBENCH_DEBUG", "1")

    def run(*arguments):
        capsys.readouterr()
        code = invoke([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run
