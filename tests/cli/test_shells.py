"""What a shell does to a command: Windows's expand no wildcards, and `| head` closes the pipe."""

import errno
import os
import subprocess
import sys

import pytest

from gearbench.cli import main, predict
from gearbench.cli.output import ExitCode


@pytest.fixture
def arguments_on(tmp_path, monkeypatch):
    """The arguments that a command line comes to, in a folder with a few runs."""
    monkeypatch.chdir(tmp_path)
    for name in ("b2", "a1", "lot[7] a"):
        (tmp_path / name).mkdir()

    def run(system, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", system)
            patch.setattr(sys, "argv", ["gearbench", *arguments])
            patch.setattr(main, "invoke", list)
            with pytest.raises(SystemExit) as ending:
                main.main()
        return ending.value.code

    return run


@pytest.mark.parametrize(
    ("pattern", "expanded"),
    [("??", ["a1", "b2"]), ("lot[7]*", ["lot[7] a"]), ("[ab]1", ["[ab]1"]), ("c*", ["c*"])],
)
def test_wildcards_are_expanded_on_windows(arguments_on, pattern, expanded):
    assert arguments_on("win32", "summary", "--json", pattern) == ["summary", "--json", *expanded]


@pytest.mark.parametrize("option", [["--unit", "a?"], ["--unit=a?"]])
def test_the_value_of_an_option_is_no_pattern(arguments_on, option):
    assert arguments_on("win32", "run", *option, "b?") == ["run", *option, "b2"]


def test_elsewhere_that_is_left_to_the_shell(arguments_on):
    assert arguments_on("linux", "summary", "*") == ["summary", "*"]


@pytest.mark.parametrize("arguments", [["16:60"], ["16:60", "--json"], ["0:0", "--json"]])
def test_a_closed_pipe_ends_a_command_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        command = [sys.executable, "-m", "gearbench", "predict", *arguments]
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, done.stderr) == (ExitCode.INTERRUPTED, b"")


@pytest.mark.parametrize(
    ("system", "file_name", "code"),
    [
        ("win32", None, ExitCode.INTERRUPTED),
        ("win32", "a?.csv", ExitCode.BUG),
        ("linux", None, ExitCode.BUG),
    ],
)
def test_windows_calls_a_closed_pipe_an_invalid_argument(
    tmp_path, monkeypatch, system, file_name, code
):
    def write(**_):
        raise OSError(errno.EINVAL, "Invalid argument", file_name)

    with (tmp_path / "out").open("w") as output, monkeypatch.context() as patch:
        patch.setattr(predict.predict, "callback", write)
        patch.setattr(sys, "stdout", output)
        patch.setattr(sys, "platform", system)
        assert main.invoke(["predict", "16:60"]) == code
