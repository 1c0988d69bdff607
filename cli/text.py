"""Turn a text file, however it was saved, into blocks of whole UTF-8 lines."""

import codecs
import math
import re
from collections.abc import Iterator
from pathlib import Path

_BLOCK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def raw_blocks(path: Path, start: int = 0, size: float = math.inf) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(start)
        while block := file.read(int(min(_BLOCK, size))):
            size -= len(block)
            yield block


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by the zeros in ASCII text."""
    if marked := [name for mark, name in _MARKS if head.startswith(mark)]:
        return marked[0]
    for pattern, name in ((rb"(?:[\t-~]\0){8}", "utf-16-le"), (rb"(?:\0[\t-~]){8}", "utf-16-be")):
        if re.match(pattern, head):
            return name
    return None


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
