"""Walks MCAP and ROS 1 files from the front.

The readers of `rosbags` need the index that a bag cut short lacks. They do not serve for intact bags either: they sort
by time, which shuffles the runs before and after a simulator's reset into one. `mcap` parses the records, but we step
from one to the next, since its reader loses a chunk that is cut short and all that follows a damaged one.
"""

import bz2
import contextlib
import os
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from io import BytesIO
from typing import BinaryIO

import lz4.frame
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, ChunkIndex, Footer, McapRecord, Schema
from mcap.stream_reader import StreamReader
from rosbags.rosbag1.reader import RecordType

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# Takes the receive time in ns and the serialised message.
Sink = Callable[[int, bytes], None]
# Takes a topic, its type and the type's definition, if any, and gives None if its messages are not wanted.
Subscribe = Callable[[str, str, str], Sink | None]

MCAP = b"\x89MCAP0\r\n"
ROS1 = b"#ROSBAG V2.0\n"
MAX_CHUNK_BYTES = 2**29
DAMAGE = (struct.error, ValueError, LookupError, EOFError, OverflowError, zstd.ZstdError, McapError)

_DECOMPRESSORS = {"zstd": zstd.ZstdDecompressor, "lz4": lz4.frame.LZ4FrameDecompressor, "bz2": bz2.BZ2Decompressor}
_LENGTH = struct.Struct("<I")
_RECORD = struct.Struct("<BQ")  # MCAP's opcode and length
_MESSAGE = struct.Struct("<9xH4xQ8x")  # the channel and the receive time, among all that precedes a message's data
_MESSAGE_CODE = int(Opcode.MESSAGE)
_FOOTER_BYTES = 20 + len(MCAP)


def expand(data: bytes, compression: str) -> bytes:
    """Decompress `data`, or as much as there is if it is cut short."""
    if compression in ("", "none"):
        return data
    decompressor = _DECOMPRESSORS[compression]()
    parts = []
    room = MAX_CHUNK_BYTES
    try:
        while room > 0 and not decompressor.eof and (part := decompressor.decompress(data, 2**20)):
            parts.append(part)
            room -= len(part)
            data = b""
    except (OSError, RuntimeError) as error:
        raise ValueError(error) from error
    if room <= 0:
        raise ValueError("oversized chunk")
    return b"".join(parts)


def _read(file: BinaryIO, size: int, end: int) -> bytes:
    if (size := max(min(size, end - file.tell()), 0)) > MAX_CHUNK_BYTES:
        raise ValueError("oversized record")
    return file.read(size)


def _written_end(file: BinaryIO) -> int:
    """A power loss can leave zeros in place of the last blocks. They must not be read as poses."""
    end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(end - 2**16, 0))
        if kept := len(file.read(end - start).rstrip(b"\0")):
            return start + kept
        end = start
    return 0


class _Mcap:
    """Hands each message of one file to the sink of its channel."""

    def __init__(self, subscribe: Subscribe) -> None:
        self._subscribe = subscribe
        self._schemas: dict[int, Schema] = {}
        self._sinks: dict[int, Sink | None] = {}
        self.unwanted_chunks: set[int] = set()

    def take(self, records: bytes) -> None:
        """Take a run of records. Messages are sliced out here, many times as fast as `mcap` builds them."""
        at = 0
        size = len(records)
        while at < size:
            code, length = _RECORD.unpack_from(records, at)
            start = at
            at += _RECORD.size + length
            if at > size or not code:
                raise EOFError
            if code == _MESSAGE_CODE:
                channel, received = _MESSAGE.unpack_from(records, start)
                if sink := self._sinks.get(channel):
                    sink(received, records[start + _MESSAGE.size : at])
            elif code in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.CHUNK_INDEX):
                self._learn(next(StreamReader(BytesIO(records[start:at]), skip_magic=True).records))

    def _learn(self, record: McapRecord) -> None:
        if isinstance(record, Schema):
            self._schemas[record.id] = record
        elif isinstance(record, Channel) and record.id not in self._sinks:
            schema = self._schemas.get(record.schema_id, Schema(id=0, name="unknown", encoding="", data=b""))
            definition = schema.data.decode(errors="replace") if schema.encoding.startswith("ros") else ""
            self._sinks[record.id] = self._subscribe(record.topic, schema.name, definition)
        elif isinstance(record, ChunkIndex):
            channels = record.message_index_offsets
            if channels and not any(self._sinks.get(channel, True) for channel in channels):
                self.unwanted_chunks.add(record.chunk_start_offset)

    def take_chunk(self, body: bytes) -> None:
        """Of a chunk that is cut short, take the messages before the cut."""
        chunk = Chunk.read(ReadDataStream(BytesIO(body)))
        records = expand(chunk.data, chunk.compression)
        complete = len(records) == chunk.uncompressed_size
        if complete and chunk.uncompressed_crc and chunk.uncompressed_crc != zlib.crc32(records):
            raise ValueError("wrong checksum")
        self.take(records)
        if not complete:
            raise EOFError


def scan_mcap(file: BinaryIO, subscribe: Subscribe) -> bool:
    """Deliver the messages of an MCAP file, and return whether it is whole."""
    reader = _Mcap(subscribe)
    end = _written_end(file)
    file.seek(max(end - _FOOTER_BYTES, 0))
    footer = file.read(_FOOTER_BYTES)
    if whole := len(footer) == _FOOTER_BYTES and footer.endswith(MCAP):
        with contextlib.suppress(*DAMAGE, OSError):  # the summary only tells which chunks to skip
            if summary_start := Footer.read(ReadDataStream(BytesIO(footer))).summary_start:
                file.seek(summary_start)
                reader.take(_read(file, end, end - len(MCAP)))
    at = len(MCAP)
    while at + _RECORD.size <= end:
        file.seek(at)
        head = file.read(_RECORD.size)
        code, length = _RECORD.unpack(head)
        if code in (Opcode.DATA_END, Opcode.FOOTER, 0):
            return whole and code != 0
        try:
            if code == Opcode.CHUNK and at not in reader.unwanted_chunks:
                reader.take_chunk(_read(file, length, end))
            elif code in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE):
                reader.take(head + _read(file, length, end))
        except DAMAGE:
            whole = False
        at += _RECORD.size + length
    return False


def _blocks(data: bytes) -> Iterator[bytes]:
    """Split ROS 1's blocks, each of which begins with its length."""
    at = 0
    while at < len(data):
        start = at + _LENGTH.size
        at = start + _LENGTH.unpack_from(data, at)[0]
        if at > len(data):
            raise EOFError
        yield data[start:at]


def _fields(header: bytes) -> dict[bytes, bytes]:
    return dict(field.split(b"=", 1) for field in _blocks(header))


def scan_ros1(file: BinaryIO, subscribe: Subscribe) -> bool:
    """Deliver the messages of a ROS 1 bag, and return whether it is whole."""
    sinks: dict[bytes, Sink | None] = {}

    def take(fields: dict[bytes, bytes], body: bytes) -> None:
        if fields[b"op"][0] == RecordType.MSGDATA and (sink := sinks.get(fields[b"conn"])):
            sec, nanosec = struct.unpack("<II", fields[b"time"])
            sink(sec * 10**9 + nanosec, body)
        elif fields[b"op"][0] == RecordType.CONNECTION and fields[b"conn"] not in sinks:
            connection = _fields(body)
            definition = connection.get(b"message_definition", b"").decode(errors="replace")
            sinks[fields[b"conn"]] = subscribe(fields[b"topic"].decode(), connection[b"type"].decode(), definition)

    end = _written_end(file)
    at = len(ROS1)
    whole = False
    try:
        while at < end:
            file.seek(at)
            fields = _fields(_read(file, _LENGTH.unpack(file.read(4))[0], end))
            (length,) = _LENGTH.unpack(file.read(4))
            at = file.tell() + length
            if fields[b"op"][0] == RecordType.BAGHEADER:
                if whole := 0 < (index := struct.unpack("<Q", fields[b"index_pos"])[0]) <= end:
                    end = index
            elif fields[b"op"][0] == RecordType.CHUNK:
                # A chunk that was never closed has length 0. If it is not compressed, its records simply follow.
                if not length and fields[b"compression"] != b"none":
                    length = at = end
                try:
                    blocks = _blocks(expand(_read(file, length, end), fields[b"compression"].decode()))
                    for header, body in zip(blocks, blocks, strict=True):
                        take(_fields(header), body)
                except DAMAGE:
                    whole = False
            elif at <= end:
                take(fields, _read(file, length, end))
    except DAMAGE:
        return False
    return whole
