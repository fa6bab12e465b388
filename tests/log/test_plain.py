import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gearbench.log.table.cells import CellReader
from gearbench.log.table.layout import find_layout
from gearbench.log.table.plain import read_plain
from tests.log.samples import save, text

LAYOUT = find_layout(b"t;in;out\n0;1;2\n1;2;3\n")
SPACED = find_layout(b"t in out\n0 1 2\n1 2 3\n")


def read(block, decimal=".", layout=LAYOUT, **first_column):
    first, _, last = layout.columns
    columns = {0: replace(first, **first_column), 2: last}
    readers = {place: CellReader(column, layout.delimiter) for place, column in columns.items()}
    for reader in readers.values():
        reader.decimal = decimal
    return read_plain(block.encode(), layout, readers)


@given(
    st.lists(
        st.builds("{:.{}f}".format, st.floats(-1e7, 1e7), st.integers(0, 6))
        | st.integers(0, 10**15 - 1).map(str)
        | st.sampled_from(["", "7.", "007"]),
        min_size=1,
    )
)
def test_numbers_are_those_that_python_reads(cells):
    expected = [float(cell or "nan") for cell in cells]
    block = "".join(f"{cell};note;{cell}\n" for cell in cells)
    assert_array_equal(read(block), [expected, expected])
    quoted = "".join(f'"{cell}";"note";"{cell:>15}"\n' for cell in cells)
    assert_array_equal(read(quoted), [expected, expected])
    assert_array_equal(read(block.replace(".", ","), ","), [expected, expected])


@pytest.mark.parametrize(
    "cell",
    [
        "-",
        ".",
        "1.2.3",
        "1-2",
        "--1",
        "1,5",
        "1e3",
        "e+01",
        "1e+99",
        "1e+0x",
        "1 2",
        "- 1",
        "1°",
        "1:",
        "1/",
        "2" * 20,
        "0" * 24,
    ],
)
def test_any_other_cell_is_declined(cell):
    assert read(f"1;2;3\n1;2;{cell}\n") is None


@pytest.mark.parametrize("rows", ["1;2\n3;4;5;6\n", ";;\n", "\n", '1;"2;3"\n'])
def test_any_other_row_is_declined(rows):
    assert read(f"1;2;3\n{rows}") is None


@given(st.lists(st.floats(1e-30, 1e18) | st.integers(0, 10**19 - 1), min_size=1))
def test_long_numbers_lose_no_more_than_their_last_bits(numbers):
    values, _ = read("".join(f"{-number!r};0;0\n" for number in numbers))
    assert_allclose(-values, list(map(float, numbers)), rtol=5e-16)
    values, _ = read("".join(f"{number / 10:.18E};0;0\n" for number in numbers))
    assert_allclose(values, [number / 10 for number in numbers], rtol=5e-16)


def test_spaces_around_cells_count_for_nothing_but_a_missing_cell_does():
    assert_array_equal(read("  1 2   3  \n4 5 -6\n", layout=SPACED), [[1, 4], [3, -6]])
    assert read("1 2  \n3 4 5 6\n", layout=SPACED) is None


@given(st.lists(st.text("ab/:ä", min_size=1, max_size=40), min_size=1))
def test_names_are_numbered_as_they_first_appear(cells):
    names = {"earlier": 0}
    numbers, _ = read("".join(f"{cell};0;0\n" for cell in cells), names=names)
    assert list(names) == ["earlier", *dict.fromkeys(cells)]
    assert numbers.tolist() == [names[cell] for cell in cells]


@given(st.lists(st.datetimes(datetime(1990, 1, 1), datetime(2090, 1, 1)), min_size=1))
def test_dates_are_those_that_python_reads(moments):
    seconds, _ = read("".join(f"{m:%Y-%m-%d %H:%M:%S.%f};0;0\n" for m in moments), stamps=True)
    assert_allclose(seconds, [m.replace(tzinfo=UTC).timestamp() for m in moments], rtol=1e-15)


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "2025-01-31 12:00:00",
        "2025-01-31 12:00:00+01",
        "2025-13-31 12:00:00.25",
        "2025-01-31 12:00:00.250",
    ],
)
def test_a_date_in_another_form_is_declined(cell):
    assert read(f"2025-01-31 12:00:00.00;2;3\n{cell};2;3\n", stamps=True) is None


def test_a_mark_is_declined_until_the_column_has_shown_what_it_means():
    assert read("1;2;1.234\n", None) is None


def test_a_tidy_log_is_read_without_pandas(tmp_path):
    script = "import sys, gearbench; gearbench.read_log(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, save(tmp_path, text())]
    assert b"pandas" not in subprocess.run(command, capture_output=True, check=True).stdout
