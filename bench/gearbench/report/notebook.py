"""What a `Result` does in Python: show itself in a notebook, and write its report."""

import os
from pathlib import Path

from gearbench.log.origin import find_origin
from gearbench.report import wording
from gearbench.report.destinations import HTML, check_outputs, write_output
from gearbench.report.html import render_report, report_of
from gearbench.report.page import render_page
from gearbench.report.pictures import pictures
from gearbench.report.text import counted
from gearbench.verdict.result import Result

_FIGURES_IN_A_LINE = 2


def one_line(result: Result) -> str:
    """'<Result PASS: ratio -18.000, backlash 21.4 arcmin, 1 finding>'."""
    figures = wording.figures(result, brief=True)[:_FIGURES_IN_A_LINE]
    parts = [f"{figure.title.lower()} {figure.value}" for figure in figures] or ["no figures"]
    parts += [counted(len(result.findings), "finding")] if result.findings else []
    return f"<Result {wording.headline(result)}: {', '.join(parts)}>"


def render_cell(result: Result) -> str:
    """A piece of HTML whose style stays inside it."""
    log = result.inputs.log if result.inputs else None
    return render_page(
        "notebook.html", result=result, pictures=pictures(result, log), wording=wording
    )


def write_report(result: Result, destination: str | os.PathLike[str]) -> None:
    assert result.inputs, "every result that `analyze` gives has its inputs"
    path, log, fixture = Path(destination), result.inputs.log, result.inputs.fixture
    origin = log.origin
    check_outputs((path, HTML), inputs=[origin.log_path] if origin else [])
    if origin and origin.log_path.exists():
        write_output(path, report_of(result, log, find_origin(origin.log_path, fixture)))
    else:
        write_output(path, render_report(result, log, fixture, origin.info if origin else None))
