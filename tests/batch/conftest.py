import pytest


@pytest.fixture
def runs(tmp_path):
    return tmp_path / "runs"


@pytest.fixture
def summary(cli, runs):
    def summarize():
        outcome = cli("summary", runs, "--json")
        assert outcome.code == 0
        return outcome.json

    return summarize
