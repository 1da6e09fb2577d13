"""Writes rosbag2 MCAP bags, and reads bags of any kind, whole or cut short."""

from __future__ import annotations

import contextlib
import io
import struct
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from encirclement_ros.errors import InputError
from encirclement_ros.extras import require
from encirclement_ros.report.views.palette import in_order

_SIZE = struct.Struct("<I")


def standard_types() -> Any:
    """Return the definitions of the standard messages, which are the same in Kilted."""
    typesys = require("rosbags.typesys")
    return typesys.get_typestore(typesys.Stores.ROS2_JAZZY)


class BagWriter:
    def __init__(self, directory: Path) -> None:
        rosbag2 = require("rosbags.rosbag2")
        self._types = standard_types()
        self._connections: dict[str, Any] = {}
        self._unflushed = False
        try:
            self._writer = rosbag2.Writer(
                directory, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP
            )
            self._writer.set_compression(
                rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD
            )
            self._writer.open()
        except rosbag2.WriterError:
            raise InputError(
                f"{directory}: there is a bag already; choose another folder"
            ) from None
        self._index = tempfile.TemporaryFile(dir=directory)  # noqa: SIM115

    def write(self, path: str, type_name: str, time: int, data: bytes) -> None:
        """Add a serialised message that arrived at a time, ns."""
        if path not in self._connections:
            connection = self._writer.add_connection(path, type_name, typestore=self._types)
            self._connections[path] = connection
        self._writer.write(self._connections[path], time, data)
        self._unflushed = True

    def flush(self) -> None:
        """Put all messages so far where a kill cannot lose them."""
        storage = self._writer.storage
        # rosbags would hold a megabyte back, which is minutes of a small team.
        if self._unflushed and storage.chunk.bio.tell():
            storage.close_chunk()
        storage.bio.flush()
        self._unflushed = False
        # The index grows with every chunk and is not needed until the end, so it waits on disk.
        for entry in storage.chunks:
            self._index.write(_SIZE.pack(entry.tell()) + entry.getvalue())
        storage.chunks.clear()

    def close(self) -> None:
        self.flush()
        with self._index as index:
            index.seek(0)
            while size := index.read(_SIZE.size):
                entry = io.BytesIO()
                entry.write(index.read(*_SIZE.unpack(size)))
                self._writer.storage.chunks.append(entry)
        self._writer.close()


def storage_files(path: Path) -> list[Path]:
    """Return the files that make up the bag at a path, in order; none if it is no bag."""
    endings = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
    if not path.is_dir():
        return [path] if path.name.endswith(endings) else []
    names = in_order(file.name for file in path.iterdir() if file.name.endswith(endings))
    return [path / name for name in names]


class BagReader:
    def __init__(self, path: Path) -> None:
        self._rosbag2 = require("rosbags.rosbag2")
        self._path = path
        self._types = standard_types()
        self.cut_short = False
        """Whether the recorder died before it had closed the bag."""
        self.graph: dict[str, set[str]] = {}
        """The types of each topic."""
        try:
            with self._rosbag2.Reader(path) as reader:
                for connection in reader.connections:
                    self.graph.setdefault(connection.topic, set()).add(connection.msgtype)
        except Exception:  # Each storage format and decompressor has errors of its own.
            self.cut_short = True
            for topic, type_name, _, _ in self._salvage():
                self.graph.setdefault(topic, set()).add(type_name)
        if not self.graph:
            raise InputError(f"{path}: no message can be read from this bag; give another")

    def messages(self, wanted: Collection[tuple[str, str]]) -> Iterator[tuple[str, Any, float]]:
        """Yield (topic, message, arrival in s) for the wanted (topic, type) pairs."""
        records = self._salvage() if self.cut_short else self._read(wanted)
        for topic, type_name, time, data in records:
            if (topic, type_name) in wanted:
                try:
                    message = self._types.deserialize_cdr(data, type_name)
                except Exception:  # One garbled message should not cost the whole report.
                    continue
                yield topic, message, time * 1e-9

    def _read(
        self, wanted: Collection[tuple[str, str]], path: Path | None = None
    ) -> Iterator[tuple[str, str, int, bytes]]:
        """With nothing wanted, read every topic."""
        try:
            with self._rosbag2.Reader(path or self._path) as reader:
                chosen = [c for c in reader.connections if (c.topic, c.msgtype) in wanted]
                for connection, time, data in reader.messages(chosen):
                    yield connection.topic, connection.msgtype, time, data
        except Exception as error:
            raise InputError(f"{path or self._path}: the bag is damaged ({error})") from None

    def _salvage(self) -> Iterator[tuple[str, str, int, bytes]]:
        """Read each file from its start for as long as it lasts: the index is written last."""
        for file in storage_files(self._path):
            if file.suffix == ".db3":
                with contextlib.suppress(InputError):
                    yield from self._read((), file)
            elif file.suffix == ".mcap":
                yield from _stream_mcap(file)


def _stream_mcap(file: Path) -> Iterator[tuple[str, str, int, bytes]]:
    records, reader = require("mcap.records"), require("mcap.stream_reader")
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with file.open("rb") as stream:
        try:
            for record in reader.StreamReader(stream, record_size_limit=2**30).records:
                if isinstance(record, records.Schema):
                    types[record.id] = record.name
                elif isinstance(record, records.Channel):
                    channels[record.id] = (record.topic, types.get(record.schema_id, ""))
                elif isinstance(record, records.Message):
                    yield *channels[record.channel_id], record.log_time, record.data
        except Exception:  # What a torn record raises depends on where it was torn.
            return
