"""The one guard for every file that an option asks to have written.

A command may replace its own earlier output, as a script that runs again expects. It replaces
nothing else, and it does not write one format under the suffix of another.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gearbench.errors import InputError
from gearbench.files import is_held_open, write_atomically

# Any other ending, as in `unit.0042` or `report.tmp`, says nothing about what the file holds.
_KNOWN_SUFFIX = re.compile(
    r"\.(html?|xml|json|toml|ya?ml|ini|md|txt|log|[ct]sv|xlsx?|ods|docx?|odt|pdf"
    r"|png|jpe?g|svg|hex|uf2|bin|elf|ino|py|zip|gz|parquet|mcap)"
)
_HEAD_BYTES = 4096


@dataclass(frozen=True)
class OutputFormat:
    name: str  # completes "the file would hold ..."
    suffixes: tuple[str, ...]  # the usual one first
    # A regular expression for how such a file begins. It tells an earlier output from the user's
    # own file. None: an existing file is never replaced.
    beginning: bytes | None = None
    # No fixture, log or model has these suffixes, so a file with one is replaced whatever it holds.
    suffix_suffices: bool = False


HTML = OutputFormat("an HTML page", (".html", ".htm"), rb"<!doctype html>", suffix_suffices=True)
JUNIT = OutputFormat("JUnit XML", (".xml",), rb"(<\?xml.*?>\s*)?<testsuite", suffix_suffices=True)
INTEL_HEX = OutputFormat("Intel HEX", (".hex",), rb":[0-9A-F]{10}", suffix_suffices=True)
UF2 = OutputFormat("a UF2 image", (".uf2",), rb"UF2\n", suffix_suffices=True)
SUMMARY_CSV = OutputFormat("CSV", (".csv", ".txt"), rb"(\xef\xbb\xbf)?fixture,fixture_id,")
FIXTURE = OutputFormat("a fixture", (".toml",))


def check_outputs(
    *outputs: tuple[Path | None, OutputFormat], inputs: Iterable[Path | None] = ()
) -> None:
    """Call this before the long work. A path of None is an option that was not given."""
    given = [(path, kind) for path, kind in outputs if path]
    sources = [path for path in inputs if path]
    seen: set[Path] = set()
    for path, kind in given:
        with _writing(path):
            if path.resolve() in seen:
                raise _refusal(f"Two options name the same file, {path}. Give two names.")
            seen.add(path.resolve())
            _check(path, kind, sources)
    for path, _ in given:
        with _writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)


def write_output(path: Path, content: str | bytes) -> None:
    with _writing(path):
        write_atomically(path, content)


def _check(path: Path, kind: OutputFormat, inputs: list[Path]) -> None:
    if path.is_dir():
        raise _refusal(f"{path} is a folder. Give the name of a file.")
    is_input = path.is_file() and any(other.exists() and path.samefile(other) for other in inputs)
    if is_input or _belongs_to_run(path.resolve()):
        raise _refusal(f"{path} is part of the measurement. Give another name.")
    suffix = path.suffix.lower()
    if suffix not in kind.suffixes and _KNOWN_SUFFIX.fullmatch(suffix):
        wants_pdf = kind is HTML and suffix == ".pdf"
        raise _refusal(
            f"{path} would hold {kind.name}, which is not a {suffix} file. "
            f"Name it {path.with_suffix(kind.suffixes[0])}."
            + (" For a PDF, print that page from a browser." if wants_pdf else "")
        )
    if path.is_file() and not _may_replace(path, kind):
        raise _refusal(f"{path} exists, and would be lost. Give another name, or delete it first.")


def _belongs_to_run(path: Path) -> bool:
    from gearbench.log import run_folder as run

    names = (run.FIXTURE_FILE, run.LOG_FILE, run.INFO_FILE, run.RESULT_FILE, run.REPORT_FILE)
    return path.name.lower() in names and (path.parent / run.INFO_FILE).exists()


def _may_replace(path: Path, kind: OutputFormat) -> bool:
    if kind.suffix_suffices and path.resolve().suffix.lower() in kind.suffixes:
        return True
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return not head or bool(kind.beginning and re.match(kind.beginning, head))


def _refusal(message: str) -> InputError:
    return InputError("bad_output", message)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Close any program that has it open" if is_held_open(error) else "Give another path"
        raise _refusal(f"Cannot write {path} ({error.strerror}). {cure}.") from None
