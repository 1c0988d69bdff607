"""Tell how a text file was saved."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by the zeros in ASCII text."""
    if marked := [name for mark, name in _MARKS if head.startswith(mark)]:
        return marked[0]
    for pattern, name in ((rb"(?:[\t-~]\0){8}", "utf-16-le"), (rb"(?:\0[\t-~]){8}", "utf-16-be")):
        if re.match(pattern, head):
            return name
    return None


def decoded(data: bytes) -> str:
    """With LF for every line end. What is not Unicode is taken for Latin-1."""
    try:
        text = data.decode(wide_encoding(data[:16]) or "utf-8")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    # The last is the end-of-file mark of DOS.
    return re.sub("\r{1,2}\n|\r", "\n", text).replace("\ufeff", "").replace("\x1a", "")
