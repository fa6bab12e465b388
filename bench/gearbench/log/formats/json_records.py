"""JSON: a list of records, one record on each line, or an object that holds records or columns.

Lists and lines are parsed a block at a time. Nested keys are named `motor.position`, and the
elements of a list `q[1]`. Where a list holds whole series, they are `trials(1).position`.
"""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from gearbench.errors import InputError
from gearbench.log.table.arrays import Array, ArrayTable, check_count, table_of
from gearbench.log.table.layout import MOST_COLUMNS
from gearbench.log.table.source import JSON_START

MOST_DOCUMENT_BYTES = 200_000_000  # of what has to be parsed whole; in memory it is ten times that

_DEEPEST = 6
_MOST_JOINTS = 100  # a longer list inside a record may be a series
_SERIES = re.compile(rb"\[(?:\s*[-+.\deE]+\s*,){%d}" % _MOST_JOINTS)
_CUTS_TO_TRY = 50
_NOT_JSON = (ValueError, OverflowError, RecursionError)


def is_json(head: bytes) -> bool:
    """Lines that only look like it, as from a sketch, are left to the text reader."""
    first, _, rest = head.strip().partition(b"\n")
    is_one_document = not rest or not _is_closed(first)
    return bool(JSON_START.match(head)) and (is_one_document or _has_records_on_lines(head))


def _is_closed(line: bytes) -> bool:
    return line.count(b"{") + line.count(b"[") == line.count(b"}") + line.count(b"]")


def _has_records_on_lines(head: bytes) -> bool:
    first, _, rest = head.strip().partition(b"\n")
    return bool(rest) and _record(first) is not None


def json_table(head: bytes, rest: Iterator[bytes], names: Collection[str]) -> ArrayTable:
    blocks = chain([head], rest)
    try:
        if _has_records_on_lines(head):
            return _from_lines(blocks)
        if head.lstrip().startswith(b"[") and not _SERIES.search(head):
            return _from_records(_list_in_parts(blocks), names)
        document = _parse_whole(blocks)
        if isinstance(document, list):
            arrays = dict(_lists_within("", document))
            return table_of(arrays, names, is_nameless=all(n[-1] in ")]" for n in arrays))
        return _from_document(document, names)
    except _NOT_JSON as error:
        cause = error.msg if isinstance(error, json.JSONDecodeError) else error
        raise InputError(
            "bad_log",
            f"this begins as JSON, but is damaged or cut short ({cause}). Export it again.",
        ) from None


def _record(line: bytes) -> dict[str, Any] | None:
    try:
        record = json.loads(line)
    except _NOT_JSON:
        return None
    return record if isinstance(record, dict) else None


def _from_lines(blocks: Iterable[bytes]) -> ArrayTable:
    columns, skipped, rest = _Columns(), 0, b""
    for block in chain(blocks, [b"\n"]):
        text, _, rest = (rest + block).rpartition(b"\n")
        try:
            records = json.loads(b"[%b]" % text.replace(b"\n", b","))
        except _NOT_JSON:
            records = [_record(line) for line in text.split(b"\n") if line.strip()]
        whole = [record for record in records if isinstance(record, dict)]
        skipped += len(records) - len(whole)
        columns.add(whole)
        _check_document_size(len(rest))
    table = table_of(columns.arrays(), ())
    table.skipped_rows = skipped
    return table


def _list_in_parts(blocks: Iterable[bytes]) -> Iterator[list[Any]]:
    """Each block is cut after its last whole element: only a cut there leaves valid JSON."""
    rest, closing = b"", b""
    for block in blocks:
        rest += block
        closing = closing or (b"}" if re.match(rb"\s*\[\s*\{", rest) else b"]")
        _check_document_size(len(rest))
        end = len(rest)
        for _ in range(_CUTS_TO_TRY):
            end = rest.rfind(closing + b",", max(len(rest) - len(block), 0), end)
            if end < 0:
                break
            if _is_closed(part := rest[: end + 1] + b"]"):
                try:
                    yield json.loads(part)
                except json.JSONDecodeError:
                    continue
                rest = b"[" + rest[end + 2 :]
                break
    yield json.loads(rest)


def _parse_whole(blocks: Iterable[bytes]) -> Any:
    text = bytearray()
    for block in blocks:
        text += block
        _check_document_size(len(text))
    return json.loads(text)


def _check_document_size(size: int) -> None:
    if size > MOST_DOCUMENT_BYTES:
        raise InputError(
            "too_large",
            f"one JSON object can hold {MOST_DOCUMENT_BYTES / 1e6:g} MB, and this holds more. "
            "Export it as a list of records, or with one record on each line.",
        )


def _from_records(parts: Iterable[list[Any]], names: Collection[str]) -> ArrayTable:
    columns = _Columns()
    for records in parts:
        columns.add(records)
    arrays = columns.arrays()
    return table_of(arrays, names, is_nameless=all(name.startswith("[") for name in arrays))


def _from_document(document: dict[str, Any], names: Collection[str]) -> ArrayTable:
    if {"verdict", "checks"} <= document.keys() or {"protocol", "finished"} <= document.keys():
        raise InputError("bad_log", "this is part of a run's record. Give the run's folder.")
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        titles = list(map(str, document["columns"]))  # as pandas writes orient="split"
        rows = (row for row in document["data"] if isinstance(row, list))
        return _from_records([[dict(zip(titles, row, strict=False)) for row in rows]], names)
    return table_of(dict(_lists_within("", document)), names)


def _lists_within(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Array]]:
    if isinstance(value, dict) and len(value) > 1 and all(map(str.isdigit, value)):
        value = list(value.values())  # as pandas writes a column, by row number
    if isinstance(value, list) and depth < _DEEPEST and _holds_series(value):
        for number, each in enumerate(value[:MOST_COLUMNS], 1):
            yield from _lists_within(f"{name}({number})", each, depth + 1)
    elif isinstance(value, list):
        yield from _flatten(name, value)
    elif isinstance(value, dict) and depth < _DEEPEST:
        for key, each in value.items():
            yield from _lists_within(f"{name}.{key}".lstrip("."), each, depth + 1)


def _holds_series(elements: list[Any]) -> bool:
    """Whether each element is a trial or a signal with many samples, and not one row."""
    members = (e.values() if isinstance(e, dict) else [e] for e in elements[:_MOST_JOINTS])
    lists = (each for each in chain.from_iterable(members) if isinstance(each, list))
    return max(map(len, lists), default=0) > max(len(elements), _MOST_JOINTS)


def _flatten(name: str, cells: Sequence[Any], depth: int = 0) -> Iterator[tuple[str, Array]]:
    """The columns within one column, each as long as it is."""
    kinds = set(map(type, cells))
    if kinds <= {int, float, type(None)}:
        yield name, np.array(cells, np.float64)
    elif dict in kinds and depth < _DEEPEST:
        records = cells if kinds == {dict} else [c if isinstance(c, dict) else {} for c in cells]
        for key in list(dict.fromkeys(chain.from_iterable(records)))[: MOST_COLUMNS + 1]:
            inner = [record.get(key) for record in records]
            yield from _flatten(f"{name}.{key}".lstrip("."), inner, depth + 1)
    elif list in kinds and kinds <= {list, type(None)} and depth < _DEEPEST:
        lists = [cell or [] for cell in cells]
        for place in range(min(max(map(len, lists)), MOST_COLUMNS + 1)):
            inner = [each[place] if place < len(each) else None for each in lists]
            yield from _flatten(f"{name}[{place + 1}]", inner, depth + 1)
    else:
        yield name, np.fromiter(cells, object, len(cells))


class _Columns:
    """Records, gathered into columns. A key can be missing from any of them."""

    def __init__(self) -> None:
        self._parts: dict[str, list[tuple[int, Array]]] = {}
        self._rows = 0

    def add(self, records: Sequence[Any]) -> None:
        for name, values in _flatten("", records) if records else ():
            self._parts.setdefault(name, []).append((self._rows, values))
        self._rows += len(records)
        check_count(self._rows * len(self._parts))

    def arrays(self) -> dict[str, Array]:
        arrays = {}
        for name in list(self._parts):
            parts = self._parts.pop(name)
            has_text = any(values.dtype == object for _, values in parts)
            arrays[name] = np.full(self._rows, np.nan, object if has_text else np.float64)
            for first, values in parts:
                arrays[name][first : first + len(values)] = values
        return arrays
