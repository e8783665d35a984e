"""The frame of a work file: checksums of its blocks, and the description that ends it.

    MAGIC | data | a checksum for each block | checksum of the JSON | JSON | length of the JSON (8 bytes) | MAGIC

The description comes last, so a file is written in one pass and a truncated one cannot be opened. Version 0.1.0 wrote
no checksums, and its files are read unchecked.
"""

import json
import os
from pathlib import Path
from typing import Any, BinaryIO

import mmh3

from quakefast.errors import UserError

MAGIC = b"QUAKEFST"
BLOCK_BYTES = 1 << 16
_SUM_BYTES = 8
_FIRST_KEYS = {"kind", "version", "arrays", "meta"}


class UnusableFile(UserError):
    def __init__(self, path: Path, why: str) -> None:
        super().__init__(f"{path} {why}.\nDelete it and run again: it will be made anew.")
        self.path, self.why = path, why

    def __reduce__(self) -> tuple[type["UnusableFile"], tuple[Path, str]]:
        return UnusableFile, (self.path, self.why)


class BlockWriter:
    def __init__(self, file: BinaryIO) -> None:
        self.size, self._file = 0, file
        self._block, self._sums = mmh3.mmh3_x64_128(), bytearray()
        self.write(memoryview(MAGIC))

    def write(self, data: memoryview) -> None:
        self._file.write(data)
        while part := data[: BLOCK_BYTES - self.size % BLOCK_BYTES]:
            self._block.update(part)
            self.size, data = self.size + len(part), data[len(part) :]
            if self.size % BLOCK_BYTES == 0:
                self._end_block()

    def finish(self, description: dict[str, Any]) -> None:
        if self.size % BLOCK_BYTES:
            self._end_block()
        self._file.write(self._sums + _ending(description | {"checked_bytes": self.size}))

    def _end_block(self) -> None:
        self._sums += self._block.digest()[:_SUM_BYTES]
        self._block = mmh3.mmh3_x64_128()


class BlockReader:
    """Reads ranges of a file, and checks each block the first time that any of it is read."""

    def __init__(self, path: Path) -> None:
        self.path, self.description = path, describe(path)
        self._size: int = self.description.get("checked_bytes", 0)
        self._checked = bytearray(-(-self._size // BLOCK_BYTES))

    def read_into(self, file: BinaryIO, offset: int, room: memoryview) -> None:
        file.seek(offset)
        if file.readinto(room) != len(room):  # type: ignore[attr-defined]
            raise UnusableFile(self.path, "is cut short")
        stop = (offset + len(room) - 1) // BLOCK_BYTES + 1
        if (first := self._checked.find(0, offset // BLOCK_BYTES, stop)) < 0:
            return
        sums = os.pread(file.fileno(), _SUM_BYTES * (stop - first), self._size + _SUM_BYTES * first)
        for number, block in enumerate(range(first, stop)):
            start = block * BLOCK_BYTES
            size, at = min(BLOCK_BYTES, self._size - start), start - offset
            data = room[at : at + size] if 0 <= at <= len(room) - size else os.pread(file.fileno(), size, start)
            if _checksum(data) != sums[_SUM_BYTES * number : _SUM_BYTES * (number + 1)]:
                raise UnusableFile(self.path, f"is damaged between bytes {start:,} and {start + size:,}")
            self._checked[block] = 1


def describe(path: Path) -> dict[str, Any]:
    with path.open("rb", buffering=0) as file:
        return _read_ending(file, path)[1]


def add_to_description(path: Path, entries: dict[str, Any]) -> None:
    with path.open("r+b") as file:
        start, description = _read_ending(file, path)
        file.seek(start)
        file.write(_ending(description | entries))
        file.truncate()


def _checksum(data: bytes | memoryview) -> bytes:
    return mmh3.mmh3_x64_128_digest(data)[:_SUM_BYTES]


def _ending(description: dict[str, Any]) -> bytes:
    text = json.dumps(description, sort_keys=True).encode()
    return _checksum(text) + text + len(text).to_bytes(8, "little") + MAGIC


def _read_ending(file: BinaryIO, path: Path) -> tuple[int, dict[str, Any]]:
    head, size = file.read(8), file.seek(0, os.SEEK_END)
    file.seek(max(size - 16, 0))
    length, tail = int.from_bytes(file.read(8), "little"), file.read(8)
    if head != MAGIC or tail != MAGIC or length > size - 24:
        raise UnusableFile(path, "is cut short, or was not written by quakefast")
    start = file.seek(size - 16 - length - _SUM_BYTES)
    checksum, text = file.read(_SUM_BYTES), file.read(length)
    try:
        description = json.loads(text)
    except ValueError:
        description = None
    if not isinstance(description, dict) or (description.keys() != _FIRST_KEYS and checksum != _checksum(text)):
        raise UnusableFile(path, "is damaged")
    if "checked_bytes" in description:
        data_bytes = description["checked_bytes"]
        if start != data_bytes + _SUM_BYTES * -(-data_bytes // BLOCK_BYTES):
            raise UnusableFile(path, "is damaged: it has lost or gained bytes")
    return start, description
