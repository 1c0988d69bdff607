"""Turn a text file, however it was saved, into blocks of whole UTF-8 lines."""

import codecs
import math
from collections.abc import Iterator
from pathlib import Path

from ..scene.common.encodings import wide_encoding

_BLOCK = 1 << 22


def raw_blocks(path: Path, start: int = 0, size: float = math.inf) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(start)
        while block := file.read(int(min(_BLOCK, size))):
            size -= len(block)
            yield block


def encoding_of(path: Path) -> str | None:
    """None for a legacy code page, which a file does not name."""
    with path.open("rb") as file:
        if wide := wide_encoding(file.read(16)):
            return wide
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in raw_blocks(path):
            decoder.decode(block)
    except UnicodeDecodeError:
        return None
    return "utf-8"


def line_blocks(path: Path, encoding: str) -> Iterator[bytes]:
    """Without byte-order marks, and with LF for every line end. Only a vast line is ever split."""
    with path.open(encoding=encoding, errors="replace", newline=None) as file:
        while text := file.read(_BLOCK):
            text += file.readline(_BLOCK)
            # The last is the end-of-file mark of DOS.
            yield text.replace("\ufeff", "").replace("\x1a", "").encode()


def tidy(block: bytes) -> bytes:
    """Single spaces between words, none at the ends of lines, and no empty lines."""
    block = block.replace(b"\t", b" ")
    if not block.isascii():
        block = block.replace("\xa0".encode(), b" ").replace("\u2212".encode(), b"-")
    for loose, tight in ((b"  ", b" "), (b" \n", b"\n"), (b"\n ", b"\n"), (b"\n\n", b"\n")):
        while loose in block:
            block = block.replace(loose, tight)
    return block.lstrip(b" \n")
