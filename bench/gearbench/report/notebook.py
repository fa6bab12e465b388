"""What a `Result` does in Python: show itself in a notebook, and write its report."""

import os
from pathlib import Path

from gearbench.errors import InputError
from gearbench.files import write_atomically
from gearbench.report import wording
from gearbench.report.html import report_of
from gearbench.report.page import render_page
from gearbench.report.pictures import pictures
from gearbench.verdict.result import Result


def render_cell(result: Result) -> str:
    """A piece of HTML whose style stays inside it."""
    log = result.inputs.log if result.inputs else None
    return render_page(
        "notebook.html", result=result, pictures=pictures(result, log), wording=wording
    )
