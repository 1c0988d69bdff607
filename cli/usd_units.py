"""A USD file's unit, which Blender's importer ignores before 4.4."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

# USD's own default is the centimetre.
_DEFAULT = 0.01


def _lz4(data: bytes) -> bytes:
    """One LZ4 block, after the byte with which USD starts it."""
    source, out = io.BytesIO(data[1:]), bytearray()

    def extended(count: int) -> int:
        more = 255 * (count == 15)
        while more == 255:
            count += (more := source.read(1)[0])
        return count

    while token := source.read(1):
        out += source.read(extended(token[0] >> 4))
        if back := int.from_bytes(source.read(2), "little"):
            count = extended(token[0] & 15) + 4
            out += (out[len(out) - back : len(out) - back + count] * (count // back + 1))[:count]
    return bytes(out)


def _integers(data: bytes, count: int) -> Iterator[int]:
    """Stored as steps: the commonest one, two bits of width for each, then the others."""
    others, value = io.BytesIO(data[4 + (count + 3) // 4 :]), 0
    for k in range(count):
        code = data[4 + k // 4] >> 2 * (k % 4) & 3
        value += int.from_bytes(
            others.read(1 << code - 1) if code else data[:4], "little", signed=True
        )
        yield value


def _of_crate(file: IO[bytes]) -> float:
    def number() -> int:
        return int.from_bytes(file.read(8), "little")

    file.seek(16)
    file.seek(number())
    sections = {file.read(16).rstrip(b"\0"): (number(), number())[0] for _ in range(number())}
    file.seek(sections[b"TOKENS"] + 16)
    tokens = _lz4(file.read(number())).split(b"\0")
    file.seek(sections[b"FIELDS"])
    count = number()
    names, values = _integers(_lz4(file.read(number())), count), _lz4(file.read(number()))
    for name, (value,) in zip(names, struct.iter_unpack("<Q", values), strict=True):
        if tokens[name] == b"metersPerUnit":
            # A number that single precision holds is stored in place, and others by their offset.
            if value >> 62 & 1:
                return float(struct.unpack("<f", struct.pack("<Q", value)[:4])[0])
            file.seek(value & (1 << 48) - 1)
            return float(struct.unpack("<d", file.read(8))[0])
    return _DEFAULT


def metres_per_unit(path: Path) -> float:
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        if path.suffix.lower() == ".usdz":
            archive = stack.enter_context(zipfile.ZipFile(file))
            file = stack.enter_context(archive.open(archive.infolist()[0]))
        if (head := file.read(1 << 20)).startswith(b"PXR-USDC"):
            return _of_crate(file)
    header = re.split(rb"\n\s*(?:def|over|class)\s", head)[0]
    found = re.search(rb"(?m)^[^#\n]*?\bmetersPerUnit\s*=\s*([-+.\deE]+)", header)
    return float(found[1]) if found else _DEFAULT
