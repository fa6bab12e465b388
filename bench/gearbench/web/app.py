"""The page's routes, and the guard in front of them.

The page can start a motor, and any site that the operator visits can send requests to loopback.
So a request must name loopback as its Host, which a site that points its own name here cannot do,
and must not come from another origin. No other page may frame this one.
"""

import contextlib
import mimetypes
import os
import re
from pathlib import Path

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import NotFound
from werkzeug.security import safe_join

from gearbench.errors import GearbenchError, InputError
from gearbench.log.run_folder import REPORT_FILE
from gearbench.web.bench import Bench

_LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?", re.IGNORECASE)
_NO_WAY_OUT = "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_PAGE_POLICY = f"default-src 'self'; {_NO_WAY_OUT}"
# Anyone who can write to the runs can write a report, so a report may run no script.
_REPORT_POLICY = f"default-src 'none'; style-src 'unsafe-inline'; {_NO_WAY_OUT}"


def create_app(bench: Bench) -> Flask:
    mimetypes.add_type("text/javascript", ".js")  # Windows's registry may say text/plain
    app = Flask(__name__)
    app.before_request(_refuse_strangers)
    app.after_request(_add_policies)
    app.register_error_handler(GearbenchError, _refusal)

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/state")
    def state() -> Response:
        return jsonify(bench.state())

    @app.post("/start")
    def start() -> Response:
        unit, operator, quick = _run_asked_for()
        bench.start(unit, operator=operator, quick=quick)
        return Response(status=204)

    @app.post("/stop")
    def stop() -> Response:
        bench.stop()
        return Response(status=204)

    @app.get(f"/runs/<folder>/{REPORT_FILE}")
    def report(folder: str) -> Response:
        content = _read_report(bench.out, folder)
        return Response(content, headers={"Content-Security-Policy": _REPORT_POLICY})

    return app


def _refuse_strangers() -> None:
    host = request.headers.get("Host", "")
    own_origin = f"http://{host}"
    if (
        not _LOOPBACK_HOST.fullmatch(host)
        or request.headers.get("Origin", own_origin) != own_origin
        or request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
    ):
        abort(403, "Type the address that gearbench serve printed into the browser's address bar.")


def _add_policies(response: Response) -> Response:
    response.headers.setdefault("Content-Security-Policy", _PAGE_POLICY)
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cache-Control"] = "no-store"
    return response


def _refusal(error: GearbenchError) -> tuple[Response, int]:
    document = jsonify(error={"code": error.code, "message": error.message})
    return document, 400 if isinstance(error, InputError) else 409


def _read_report(runs: Path, folder: str) -> bytes:
    """Only if it is still inside the runs once every link has been followed."""
    if joined := safe_join(os.fspath(runs), folder, REPORT_FILE):
        with contextlib.suppress(OSError, ValueError):
            path = Path(os.path.realpath(joined, strict=True))
            if path.is_relative_to(runs.resolve()) and path.is_file():
                return path.read_bytes()
    raise NotFound


def _run_asked_for() -> tuple[str, str | None, bool | None]:
    """Only JSON is taken: another origin's page cannot send it without asking first."""
    match request.get_json():
        case {"unit": str(unit), **more}:
            operator, quick = more.get("operator"), more.get("quick")
            if isinstance(operator, str | None) and isinstance(quick, bool | None):
                return unit, operator, quick
            raise InputError("bad_option", 'Give "operator" as text, and "quick" as true or false.')
    raise InputError("bad_unit", 'Give the unit id as text: {"unit": "SN0042"}.')
