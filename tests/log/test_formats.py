"""Logs that are not text tables, each from its usual writer."""

import json
import pickle
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.io import savemat

from gearbench import read_log
from gearbench.errors import InputError
from gearbench.log.table import arrays
from tests.log.samples import INPUT_DEG, OUTPUT_DEG, TIME_S, assert_is_sample, save, table
from tests.log.writers import WRITERS, joint_states, write_bag

DEGREES = {"input_unit": "deg", "output_unit": "deg"}
MATRIX = np.c_[TIME_S, INPUT_DEG, OUTPUT_DEG]
every_form = pytest.mark.parametrize("form", WRITERS)


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_log(path)
    return caught.value


@every_form
def test_a_format_is_known_by_its_content(tmp_path, form):
    assert_is_sample(read_log(WRITERS[form](tmp_path / "log")))


@every_form
def test_a_file_that_is_cut_short_is_refused_or_gives_its_whole_rows(tmp_path, form):
    path = WRITERS[form](tmp_path / "log")
    file = max(path.iterdir(), key=lambda each: each.stat().st_size) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    if form == "JSON lines":
        angles = np.degrees(read_log(path).input.angle_rad)
        assert angles == pytest.approx(INPUT_DEG[: len(angles)])
    else:
        assert "cut short" in refusal(path).message


@every_form
def test_too_many_numbers_are_refused(tmp_path, monkeypatch, form):
    monkeypatch.setattr(arrays, "MOST_NUMBERS", 500)
    assert refusal(WRITERS[form](tmp_path / "log")).code == "too_large"


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.T], ids=["rows", "columns"])
@pytest.mark.parametrize("form", ["NumPy, packed", "MAT 4", "MAT 7", "MAT 7.3"])
def test_one_matrix_either_way_round(tmp_path, form, matrix):
    assert_is_sample(read_log(WRITERS[form](tmp_path / "log", {"data": matrix}), **DEGREES))


@pytest.mark.parametrize("form", ["MAT 7", "MAT 7.3"])
def test_a_struct_among_other_variables(tmp_path, form):
    variables = {"out": table(), "gain": 2.5, "note": "second try", "k": np.arange(5.0)}
    assert_is_sample(read_log(WRITERS[form](tmp_path / "log", variables)))


def test_a_mat_4_file_whose_name_has_no_terminator(tmp_path):
    header = np.array([0, *MATRIX.T.shape, 0, 6], "<i4").tobytes()
    assert_is_sample(read_log(save(tmp_path, header + b"data_2" + MATRIX.tobytes()), **DEGREES))


def test_a_mat_file_without_numbers_names_the_way_out(tmp_path):
    savemat(tmp_path / "log.mat", {"note": "text"})
    assert "writetable" in refusal(tmp_path / "log.mat").message


def test_parquet_with_dates_and_a_list_in_each_row(tmp_path):
    when = pd.Timestamp("2025-01-31", tz="CET") + pd.to_timedelta(TIME_S, "s")
    pd.DataFrame({"when": when, "q": MATRIX.tolist()}).to_parquet(tmp_path / "log")
    log = read_log(tmp_path / "log", input_column="q[2]", output_column="q[3]", **DEGREES)
    assert_is_sample(log)


def test_parquet_with_a_struct_in_each_row(tmp_path):
    angles = pd.DataFrame(table(time_s=None)).to_dict("records")
    pq.write_table(pa.table({"time_s": TIME_S, "state": angles}), tmp_path / "log")
    assert_is_sample(read_log(tmp_path / "log"))


def test_nested_json(tmp_path):
    rows = [{"t_s": t, "motor": {"deg": i}, "load": {"deg": o}} for t, i, o in MATRIX.tolist()]
    assert_is_sample(read_log(save(tmp_path, json.dumps({"kp": 3, "entries": rows}))))


def test_json_below_a_comment(tmp_path):
    records = pd.DataFrame(table()).to_json(orient="records", indent=2)
    assert_is_sample(read_log(save(tmp_path, "// rig 2\n" + records)))


def test_json_whose_elements_are_whole_series(tmp_path):
    assert_is_sample(read_log(save(tmp_path, json.dumps(MATRIX.T.tolist())), **DEGREES))
    trial = {name: values.tolist() for name, values in table().items()}
    trials = [{name: values[:5] for name, values in trial.items()}, trial]
    assert_is_sample(read_log(save(tmp_path, json.dumps({"trials": trials}))))


def test_a_topic_for_each_shaft(tmp_path):
    def topic(place):
        for time_ns, state in joint_states(table()):
            yield time_ns, state | {"name": ["shaft"], "position": state["position"][[place]]}

    write_bag(tmp_path / "log", {"/motor": topic(0), "/load": topic(1)}, version=2)
    assert_is_sample(read_log(tmp_path / "log"))


def test_a_bag_without_joint_states_says_what_it_lacks(tmp_path):
    write_bag(tmp_path / "log", {}, version=1)
    assert "no sensor_msgs/JointState" in refusal(tmp_path / "log").message


def test_the_database_inside_a_ros_2_bag(tmp_path):
    assert_is_sample(read_log(next(WRITERS["ROS 2"](tmp_path / "log").glob("*.db3"))))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize(
    "write",
    [
        lambda file, trap: pickle.dump(trap, file),
        lambda file, trap: np.save(file, np.array([trap, trap])),
        lambda file, trap: np.savez(file, a=np.array([trap, trap])),
    ],
    ids=["pickle", "npy", "npz"],
)
def test_a_pickle_is_never_opened(tmp_path, write):
    with (tmp_path / "log").open("wb") as file:
        write(file, Trap(tmp_path / "sprung"))
    assert "pickle" in refusal(tmp_path / "log").message
    assert not (tmp_path / "sprung").exists()


HUGE = 10**9  # numbers that each of these small files announces


def huge_npy(file):
    header = {"descr": "<f8", "fortran_order": False, "shape": (HUGE,)}
    np.lib.format.write_array_header_1_0(file, header)


def huge_npz(file):
    with zipfile.ZipFile(file, "w") as archive, archive.open("a.npy", "w") as member:
        huge_npy(member)


def huge_hdf5(file):
    with h5py.File(file, "w") as store:
        store.create_dataset("a", (HUGE,), "f8", chunks=True)


def huge_parquet(file):
    with pq.ParquetWriter(file, pa.schema({"a": pa.null()})) as writer:
        for _ in range(10):
            writer.write_table(pa.table({"a": pa.nulls(HUGE // 100)}), HUGE)


UNDER_A_CAP = """
import resource, sys, h5py, pyarrow.parquet
from gearbench.cli.main import invoke
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 700_000_000,) * 2)
for path in sys.argv[1:]:
    invoke(["analyze", path])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_huge_file_is_refused_by_its_header_under_a_memory_cap(tmp_path):
    writers = (huge_npy, huge_npz, huge_hdf5, huge_parquet)
    for write in writers:
        with (tmp_path / write.__name__).open("w+b") as file:
            write(file)
    command = [sys.executable, "-c", UNDER_A_CAP, *tmp_path.iterdir()]
    printed = subprocess.run(command, capture_output=True, text=True).stderr
    assert printed.count("a log can hold") == len(writers), printed
