"""Each shape and format of log, against a process that only loads it with its usual library.

    python -m tests.benchmarks.log_formats [--rows N] [FORM ...]

Times are CPU times of whole processes, imports included. Needs Linux or macOS. The ROS forms hold
one message for each row, and take most of the time.
"""

import argparse
import json
import tempfile
from pathlib import Path

from tests.benchmarks.log_size import RATE_HZ, apart, cost, keep_bytecode, strokes_deg

READ_CSV = "import pandas; tables = [pandas.read_csv(path) for path in paths]"
READ_BAG = """
from pathlib import Path
from rosbags.highlevel import AnyReader
with AnyReader([Path(path)]) as bag:
    for link, _, data in bag.messages():
        bag.deserialize(data, link.msgtype)
"""
READ_MCAP = """
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
reader = make_reader(open(path, "rb"), decoder_factories=[DecoderFactory()])
for _ in reader.iter_decoded_messages():
    pass
"""
BARE_READS = {
    "unnamed columns": READ_CSV,
    "long table": READ_CSV,
    "monitor log": r"import pandas; pandas.read_csv(path, sep=r'\s+', header=None)",
    "two files": READ_CSV,
    "error column": READ_CSV,
    "NumPy": "import numpy; numpy.load(path)",
    "NumPy, packed": "import numpy; dict(numpy.load(path))",
    "MAT 7": "import scipy.io; scipy.io.loadmat(path)",
    "MAT 7.3": "import h5py; arrays = [each[()] for each in h5py.File(path).values()]",
    "Parquet": "import pandas; pandas.read_parquet(path)",
    "JSON records": "import json; json.load(open(path))",
    "JSON lines": "import json; records = [json.loads(line) for line in open(path)]",
    "ROS 1": READ_BAG,
    "ROS 2": READ_BAG,
    "MCAP, ROS 2": READ_MCAP,
}
READ_LOG = "import gearbench; gearbench.read_log(paths)"


def long_table(rows):
    """The two shafts take turns."""
    import numpy as np
    import pandas as pd

    row = np.arange(rows)
    values = np.where(row % 2, *strokes_deg(row / RATE_HZ)).round(3)
    names = np.where(row % 2, "motor_deg", "output_deg")
    return pd.DataFrame({"time": row / RATE_HZ, "name": names, "value": values})


def write(folder, rows, form):
    import numpy as np
    import pandas as pd

    from tests.log.writers import WRITERS

    def csv(name="log", **columns):
        pd.DataFrame(columns).round(4).to_csv(folder / name, index=False)

    time_s = np.arange(rows) / RATE_HZ
    noise = np.random.default_rng(0).normal(0, 0.003, (2, rows))
    a, b = (strokes_deg(time_s) + noise).round(3)
    if form == "unnamed columns":
        csv(time_s=time_s, b_deg=b, a_deg=a)
    elif form == "error column":
        csv(time_s=time_s, target_deg=a / -18, error_deg=b + a / 18)
    elif form == "two files":
        own_s = time_s[: rows // 2]
        csv("a", time_s=own_s, angle_deg=a[: rows // 2])
        csv("b", time_s=own_s + 100_000, angle_deg=strokes_deg(own_s + 0.0004)[1])
    elif form == "long table":
        long_table(rows).to_csv(folder / "log", index=False)
    elif form == "monitor log":
        table = long_table(rows)
        moments = np.datetime64("2025-01-31", "us") + np.arange(rows) * 10**6 // RATE_HZ
        stamps = moments.astype(str).tolist()
        with (folder / "log").open("w") as file:
            for name, stamp, value in zip(table["name"], stamps, table["value"], strict=True):
                file.write(f"{name:16} {stamp.replace('T', ' ')} {value}  \n")
    else:
        path = folder / ("log.bag" if form == "ROS 1" else "log")  # AnyReader goes by the name
        WRITERS[form](path, {"time_s": time_s, "input_deg": a, "output_deg": b})


def compare(folder, rows, form):
    apart(write, folder, rows, form)
    paths = sorted(map(str, folder.iterdir()))
    bare, read = (
        cost("-c", f"paths = {paths}; path = paths[0]\n{script}\nprint('read')")
        for script in (BARE_READS[form], READ_LOG)
    )
    whole = cost("-m", "gearbench", "analyze", *paths, "--json")
    result = json.loads(whole[2])
    assert result["log"]["rows"] > 0.49 * rows, result
    assert abs(result["ratio"]["measured"] / (1 if form == "error column" else -18) - 1) < 1e-3
    times = "".join(f"{own[0]:>9.2f}{own[0] / bare[0]:>7.1f}" for own in (read, whole))
    print(f"{form:<16}{bare[0]:>7.2f}{times}{bare[1]:>9.0f}{whole[1]:>9.0f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("forms", nargs="*", metavar="FORM", help=", ".join(BARE_READS))
    options = parser.parse_args()
    print(f"{f'{options.rows:,} rows':<16}{'CPU seconds':>39}{'peak MB':>18}")
    print(f"{'form':<16}   bare read_log  ratio  analyze  ratio     bare  analyze")
    with tempfile.TemporaryDirectory() as scratch:
        keep_bytecode(Path(scratch))
        for form in options.forms or BARE_READS:
            with tempfile.TemporaryDirectory() as folder:
                compare(Path(folder), options.rows, form)


if __name__ == "__main__":
    main()
