"""Fills the templates. Whatever is not already markup is escaped, and cut to a sane length."""

import re
from functools import cache

import jinja2
from markupsafe import Markup, escape

from gearbench.report.text import clipped, printable
from gearbench.version import __version__

_LONGEST_TEXT = 1000
_MARGIN_CHARACTERS = 100


def render_page(template: str, **values: object) -> str:
    return _environment().get_template(template).render(version=__version__, **values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gearbench.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_tamed,
    )
    environment.filters["css_string"] = _css_string
    environment.filters["with_code"] = _with_code
    return environment


def _with_code(message: str) -> Markup:
    """Messages put commands and keys between backticks, for the terminal."""
    return Markup(re.sub(r"`([a-z_. -]+)`", r"<code>\1</code>", str(escape(_tamed(message)))))


def _css_string(text: str) -> str:
    """One line of a page's margin. Every character is an escape, so none can end the string."""
    return "".join(f"\\{ord(c):06x}" for c in clipped(printable(text), _MARGIN_CHARACTERS))


def _tamed(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return clipped(printable(value), _LONGEST_TEXT)
    return value
