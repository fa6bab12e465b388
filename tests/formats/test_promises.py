"""A program written against a release keeps working. Never take a line out of a release's list."""

from pathlib import Path

from tests.formats.interface import promises


def test_every_promise_of_every_release_is_kept():
    lists = sorted(Path(__file__).parent.glob("*.txt"))
    made = {line for path in lists for line in path.read_text(encoding="utf-8").splitlines()}
    assert "analyze --fixture VALUE" in made
    assert sorted(made - promises()) == []
