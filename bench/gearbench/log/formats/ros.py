"""The joint states in a ROS 1 bag, a ROS 2 bag or an MCAP file.

Each joint's position is a column in rad, named after the joint, and its effort another, in N·m. A
message's time is its header's stamp, or else the time at which it was recorded.
"""

import json
import math
from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gearbench.errors import InputError
from gearbench.extras import import_extra
from gearbench.log.table.arrays import check_count, check_width
from gearbench.log.table.headings import Heading, parse_heading
from gearbench.log.table.long import ChannelTable, NamedSeries
from gearbench.log.table.source import check_size

_JOINT_STATE = "sensor_msgs/msg/JointState"
_MESSAGE_NUMBERS = 3  # the least that a message of use has: a time and two angles

Deserializer = Callable[[bytes], Any]
RecordedMessage = tuple[str, int, Any]  # its topic, when it was recorded in ns, and its content


def _library(module: str) -> ModuleType:
    return import_extra(module, extra="ros", purpose="Reading ROS bags and MCAP")


@contextmanager
def open_bag(path: Path, names: Collection[str]) -> Iterator[ChannelTable]:
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir():
        check_size(sum(part.stat().st_size for part in path.iterdir()))
        if parts := sorted(path.glob("*.mcap")):
            yield _table(message for part in parts for message in _mcap_messages(part))
            return
    with (path / "metadata.yaml" if path.is_dir() else path).open("rb") as file:
        is_ros1 = file.read(7) == b"#ROSBAG"
    with _library("rosbags.rosbag1" if is_ros1 else "rosbags.rosbag2").Reader(path) as reader:
        connections = [each for each in reader.connections if each.msgtype == _JOINT_STATE]
        if not connections:
            raise _no_joint_states(each.msgtype for each in reader.connections)
        check_count(_MESSAGE_NUMBERS * sum(each.msgcount for each in connections))
        decode = _decoder("ros1" if is_ros1 else "cdr")
        messages = reader.messages(connections)
        table = _table((link.topic, time_ns, decode(data)) for link, time_ns, data in messages)
    yield table


@contextmanager
def open_mcap(path: Path, names: Collection[str]) -> Iterator[ChannelTable]:
    yield _table(_mcap_messages(path))


def _mcap_messages(path: Path) -> Iterator[RecordedMessage]:
    with path.open("rb") as file:
        reader = _library("mcap.reader").make_reader(file)
        if summary := reader.get_summary():
            check_size(sum(chunk.uncompressed_size for chunk in summary.chunk_indexes))
        decoders: dict[int, Deserializer | None] = {}
        types = set()
        for schema, channel, message in reader.iter_messages(log_time_order=False):
            if channel.id not in decoders:
                types.add(name := schema.name if schema else "no schema")
                is_joint_state = name.replace("/msg/", "/") == "sensor_msgs/JointState"
                decoders[channel.id] = (
                    _decoder(channel.message_encoding) if is_joint_state else None
                )
            if decode := decoders[channel.id]:
                yield channel.topic, message.log_time, decode(message.data)
    if not any(decoders.values()):
        raise _no_joint_states(types)


def _decoder(encoding: str) -> Deserializer:
    if encoding == "json":
        return partial(json.loads, object_hook=lambda fields: SimpleNamespace(**fields))
    types = _library("rosbags.typesys")
    if encoding == "ros1":
        decode = types.get_typestore(types.Stores.ROS1_NOETIC).deserialize_ros1
    else:
        decode = types.get_typestore(types.Stores.LATEST).deserialize_cdr
    return lambda data: decode(data, _JOINT_STATE)


def _no_joint_states(types: Iterable[str]) -> InputError:
    held = ", ".join(sorted(set(types))[:10]) or "no messages"
    return InputError(
        "bad_log",
        f"it has no sensor_msgs/JointState, only {held}. Export the angles' topics as CSV.",
    )


class _Stream:
    """The messages of one topic that list the same joints."""

    def __init__(self) -> None:
        self.stamp_s, self.recorded_s = array("d"), array("d")
        self.position, self.effort = bytearray(), bytearray()

    def add(self, recorded_ns: int, state: Any) -> None:
        stamp = getattr(getattr(state, "header", None), "stamp", None)
        self.stamp_s.append(getattr(stamp, "sec", 0) + getattr(stamp, "nanosec", 0) * 1e-9)
        self.recorded_s.append(recorded_ns * 1e-9)
        count = len(state.name)
        for store, values in (
            (self.position, state.position),
            (self.effort, getattr(state, "effort", ())),
        ):
            # Either list may be empty.
            store += np.asarray(values if len(values) == count else [math.nan] * count, "=f8").data


def _table(messages: Iterable[RecordedMessage]) -> ChannelTable:
    streams: dict[tuple[str, ...], _Stream] = {}
    count = 0
    for topic, recorded_ns, state in messages:
        key = (topic, *state.name)
        if key not in streams:
            streams[key] = _Stream()
            check_width(len(streams))
        streams[key].add(recorded_ns, state)
        count += 2 * len(key)
        check_count(count)

    is_stamped = all(np.any(stream.stamp_s) for stream in streams.values())
    topics = Counter(joint for _, joint in {(key[0], j) for key in streams for j in key[1:]})
    parts: dict[Heading, list[Any]] = {}
    for (topic, *joints), stream in streams.items():
        time_s = np.frombuffer(stream.stamp_s if is_stamped else stream.recorded_s)
        for suffix, unit, store in (("", "rad", stream.position), (" effort", "Nm", stream.effort)):
            matrix = np.frombuffer(store).reshape(len(time_s), len(joints))
            for joint, values in zip(joints, matrix.T, strict=True):
                name = f"{topic}/{joint}" if topics[joint] > 1 else joint
                # Nearly every joint is called a joint, which says nothing of which shaft it is.
                words = parse_heading(joint + suffix).words - {"joint"} | {"angle"}
                if not np.isnan(values).all():
                    heading = Heading(name + suffix, words, unit)
                    parts.setdefault(heading, []).append((time_s, values))
    channels = [NamedSeries.of_parts(heading, each) for heading, each in parts.items()]
    return ChannelTable(Heading("stamp", frozenset(["time"]), "s"), channels)
