"""A table of time and two angles, saved in each format by that format's usual writer."""

import json

import numpy as np

from tests.log.samples import table

JOINT_STATE = "sensor_msgs/msg/JointState"
EPOCH_NS = 1_700_000_000 * 10**9
NONE = np.empty(0)


def npy(path, columns):
    with path.open("wb") as file:
        np.save(file, np.rec.fromarrays(list(columns.values()), names=list(columns)))


def npz(path, columns):
    with path.open("wb") as file:
        np.savez_compressed(file, **columns)


def mat(**options):
    def write(path, columns):
        from scipy.io import savemat

        savemat(path, columns, appendmat=False, **options)

    return write


def mat73(path, columns):
    import hdf5storage

    hdf5storage.savemat(str(path), columns, appendmat=False, store_python_metadata=False)


def frame(method, **options):
    def write(path, columns):
        import pandas as pd

        getattr(pd.DataFrame(columns), method)(path, **options)

    return write


def joint_states(columns):
    """Each row as the time in ns, and the fields of a sensor_msgs/JointState."""
    time_s, *angles_deg = columns.values()
    positions = np.radians(np.column_stack(angles_deg))
    for row_s, position in zip(time_s.tolist(), positions, strict=True):
        fields = {"name": ["motor_joint", "output_joint"], "position": position}
        yield EPOCH_NS + round(row_s * 1e9), fields | dict.fromkeys(["velocity", "effort"], NONE)


def typestore(version):
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS1_NOETIC if version == 1 else Stores.ROS2_HUMBLE)


def write_bag(path, topics, version, storage="SQLITE3"):
    """`topics` has the joint states of each."""
    from rosbags import rosbag1, rosbag2

    store = typestore(version)
    state, header, time = (
        store.types[name]
        for name in (JOINT_STATE, "std_msgs/msg/Header", "builtin_interfaces/msg/Time")
    )
    if version == 1:
        writer, serialize, numbered = rosbag1.Writer(path), store.serialize_ros1, {"seq": 0}
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
        serialize, numbered = store.serialize_cdr, {}
    with writer:
        for topic, states in topics.items():
            connection = writer.add_connection(topic, JOINT_STATE, typestore=store)
            for time_ns, fields in states:
                stamped = header(stamp=time(*divmod(time_ns, 10**9)), frame_id="", **numbered)
                writer.write(connection, time_ns, serialize(state(stamped, **fields), JOINT_STATE))


def bag(version, storage="SQLITE3"):
    return lambda path, columns: write_bag(
        path, {"/joint_states": joint_states(columns)}, version, storage
    )


def _plain_messages(columns):
    for time_ns, fields in joint_states(columns):
        stamp = dict(zip(("sec", "nanosec"), divmod(time_ns, 10**9), strict=True))
        yield time_ns, {"header": {"stamp": stamp}} | {k: list(v) for k, v in fields.items()}


def mcap_ros2(path, columns):
    from mcap_ros2.writer import Writer

    definition, _ = typestore(2).generate_msgdef(JOINT_STATE, ros_version=2)
    with path.open("wb") as file, Writer(file) as writer:
        schema = writer.register_msgdef(JOINT_STATE, definition)
        for time_ns, message in _plain_messages(columns):
            writer.write_message("/joint_states", schema, message, time_ns, time_ns)


def mcap_ros1(path, columns):
    """As `mcap convert` makes it from a bag."""
    from mcap.writer import Writer
    from rosbags.rosbag1 import Reader

    bag(1)(path.with_name("source.bag"), columns)
    with Reader(path.with_name("source.bag")) as source, path.open("wb") as file:
        writer = Writer(file)
        writer.start("ros1")
        schema = writer.register_schema("sensor_msgs/JointState", "ros1msg", b"")
        channel = writer.register_channel("/joint_states", "ros1", schema)
        for _, time_ns, data in source.messages():
            writer.add_message(channel, time_ns, bytes(data), time_ns)
        writer.finish()


def mcap_json(path, columns):
    from mcap.writer import Writer

    with path.open("wb") as file:
        writer = Writer(file)
        writer.start()
        schema = writer.register_schema("sensor_msgs/JointState", "jsonschema", b"{}")
        channel = writer.register_channel("/joint_states", "json", schema)
        for time_ns, message in _plain_messages(columns):
            writer.add_message(channel, time_ns, json.dumps(message).encode(), time_ns)
        writer.finish()


def _saving(write):
    def save(path, columns=None):
        write(path, table() if columns is None else columns)
        return path

    return save


WRITERS = {
    form: _saving(write)
    for form, write in {
        "NumPy": npy,
        "NumPy, packed": npz,
        "MAT 4": mat(format="4"),
        "MAT 5": mat(),
        "MAT 7": mat(do_compression=True, oned_as="column"),
        "MAT 7.3": mat73,
        "Parquet": frame("to_parquet"),
        "JSON records": frame("to_json", orient="records"),
        "JSON records, indented": frame("to_json", orient="records", indent=2),
        "JSON lines": frame("to_json", orient="records", lines=True),
        "JSON columns": frame("to_json"),
        "JSON split": frame("to_json", orient="split"),
        "JSON table": frame("to_json", orient="table"),
        "ROS 1": bag(1),
        "ROS 2": bag(2),
        "ROS 2, in MCAP": bag(2, "MCAP"),
        "MCAP, ROS 1": mcap_ros1,
        "MCAP, ROS 2": mcap_ros2,
        "MCAP, JSON": mcap_json,
    }.items()
}
