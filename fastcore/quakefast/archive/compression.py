"""A file that may be compressed in, a plain file that can be read at any offset out."""

import bz2
import contextlib
import gzip
import lzma
import os
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from quakefast.errors import UserError

# A year of one channel at 200 Hz takes about 10 GB as miniSEED.
LARGEST_BYTES = 16 << 30

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open, b"\xfd7z": lzma.open}
# What a damaged stream yields is kept up to the last whole step.
_STEP_BYTES = 1 << 16


class Plain(NamedTuple):
    """An open file. If it is a temporary copy, closing it deletes it."""

    file: IO[bytes]
    is_copy: bool
    damage: str


def open_plain(path: str, most_bytes: int | None = None) -> Plain:
    """Open a file, inflating it first if its first bytes, whatever its name, say that it is compressed.

    With `most_bytes`, only about so much of its start is inflated.
    """
    file = Path(path).open("rb", buffering=0)  # noqa: SIM115
    opener = _OPENERS.get(file.read(3))
    if opener is None:
        return Plain(file, False, "")
    file.seek(0)
    damage = ""

    def steps(stream: Any) -> Iterator[bytes]:
        nonlocal damage
        size = 0
        try:
            while data := stream.read1(_STEP_BYTES):
                yield data
                size += len(data)
                if most_bytes is not None and size >= most_bytes:
                    return
                if size > LARGEST_BYTES:
                    most = f"{LARGEST_BYTES >> 30} GB"
                    damage = f"it inflates to over {most}, and has to be decompressed to be read further"
                    return
        except (EOFError, OSError, lzma.LZMAError, zlib.error):
            damage = f"its compression fails after {size} bytes"

    with file, opener(file) as stream:
        copy = temporary_copy(steps(stream), f"an inflated copy of {path}")
    return Plain(copy, True, damage)


def temporary_copy(parts: Iterable[bytes], what: str) -> IO[bytes]:
    """Write a file that is deleted when it is closed. Failing to is the machine's fault, and never the data's."""
    copy = None
    try:
        copy = tempfile.NamedTemporaryFile(prefix="quakefast-")  # noqa: SIM115
        copy.writelines(parts)
        copy.flush()
    except OSError as error:
        with contextlib.suppress(OSError):
            if copy:
                copy.close()
        folder = tempfile.tempdir or os.environ.get("TMPDIR", "/tmp")
        raise UserError(
            f"The temporary folder {folder} cannot take {what}: {error.strerror}.\n"
            "Make room there, or set TMPDIR to a folder on a larger disk, and run again."
        ) from None
    return copy
