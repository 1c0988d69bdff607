"""Give Blender's importers a file in the one form that they read rightly.

They skip what they do not understand, without a word. A file that needs mending is copied, a block
at a time, and what it refers to is then named by its full path.
"""

import codecs
import itertools
import json
import os
import re
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote, unquote

import bpy

from ..scene.common.errors import ConecastError
from .shifting import Shift
from .text import encoding_of, line_blocks, raw_blocks, tidy, wide_encoding

_NUMBER = rb"(?:[-+]?[\d.]+(?:[eE][-+]?\d+)?|(?i:[-+]?(?:nan|inf)\w*))"
_OBJ_WORDS = re.compile(rb"\n(?=[a-z]*[A-Z])(?i:v[tnp]?|[fglos]|usemtl|mtllib)(?= )")
_OBJ_COMMAS = re.compile(rb"\nv[tn]? [^\n#,]*,[^\n#]*")
_BAD_OBJ_LINE = re.compile(
    rb"\n(v (?!%b %b %b[ \n#])[^\n]*|f (?![-+\d/ ]+[\n#\\])[^\n]*|f \S+(?: \S+)?(?<!\\)(?=\n))"
    % ((_NUMBER,) * 3)
)
_BAD_STL_LINE = re.compile(rb"\n(vertex (?!%b %b %b\s)[^\n]*)" % ((_NUMBER,) * 3))
_URI = re.compile(rb'("uri"\s*:\s*)("(?!data:)(?:[^"\\]|\\.){1,2000}")')
_USD_LAYERS = (".usd", ".usda", ".usdc", ".usdz")
Pieces = Iterator[bytes]


def damaged(path: Path) -> ConecastError:
    return ConecastError(
        f'Cannot read "{path}": it is cut short, damaged or not what its name says. Export it again'
    )


def _not_utf8(path: Path) -> ConecastError:
    return ConecastError(
        f'Cannot read "{path}": its names are in a legacy code page, and glTF must be UTF-8. '
        "Export it again"
    )


def _bad_line(path: Path, line: bytes, remedy: str) -> ConecastError:
    return ConecastError(
        f'Cannot read "{path}" at "{line.decode(errors="replace").strip()[:60]}". {remedy}'
    )


def _with_points(path: Path, line: bytes) -> bytes:
    """Commas between digits are decimal if spaces part the numbers. Others only part numbers."""
    mended = re.sub(rb",(?= |$)", b"", line)
    if re.search(rb",\S*[,.]|\.\S*,", mended) or (
        b"." in mended and re.search(rb",\d{3}\b", mended)
    ):
        raise _bad_line(
            path, line, "Its commas are ambiguous. Write numbers as 1234.5, with spaces between"
        )
    return mended.replace(b",", b".")


def _numbers_with_points(path: Path, block: bytes) -> bytes:
    if b"," not in block:
        return block
    lines = rb"(?m)^(?:vertex |facet normal |[-+.\d])[^\n,]*,[^\n]*"
    return re.sub(lines, lambda line: _with_points(path, line[0]), block)


def _lowered(block: bytes) -> bytes:
    """Only the lines whose keyword has capitals, as names elsewhere may mean them."""
    return re.sub(rb"(?m)^[a-z_]*[A-Z].*", lambda line: line[0].lower(), block)


def _beside(path: Path, name: str) -> Path | None:
    """A file that `path` refers to, whatever its slashes and letter case."""
    found = path.absolute().parent
    for part in Path(name.replace("\\", "/")).parts:
        if not os.path.exists(found / part):
            others = (
                other
                for other in (os.listdir(found) if found.is_dir() else ())
                if other.lower() == part.lower()
            )
            part = next(others, part)
        found /= part
    return found if os.path.isfile(found) else None


class Cleaner:
    """`legacy` is the code page of text that is not Unicode."""

    def __init__(self, legacy: str) -> None:
        self._legacy, self._done = legacy, dict[Path, Path]()
        # The files that were read in it.
        self.guessed: list[str] = []
        self.shift = Shift()

    def cleaned(self, path: Path) -> Path:
        """The file itself, if it needs no mending."""
        if path not in self._done:
            self._done[path] = path
            if (blocks := self._blocks(path, False)) and _differs(blocks, path):
                # Blender's own temporary folder lasts as long as caches and textures may need it.
                place = Path(tempfile.mkdtemp(dir=bpy.app.tempdir))
                self._done[path] = copy = place / (path.stem + path.suffix.lower())
                with copy.open("wb") as file:
                    file.writelines(self._blocks(path, True) or ())
        return self._done[path]

    def _blocks(self, path: Path, moved: bool) -> Pieces | None:
        with path.open("rb") as file:
            head = file.read(1 << 16)
        ending, start = (
            path.suffix.lower(),
            head.decode(wide_encoding(head) or "utf-8-sig", "ignore").lstrip().lower(),
        )
        if ending == ".fbx" and not head.startswith(b"Kaydara FBX Binary") and "fbx" in start:
            raise ConecastError(
                f'Cannot read "{path}": ASCII FBX is not supported. Export it as binary FBX'
            )
        if ending == ".glb" and len(head) > 20:
            decoder = codecs.getincrementaldecoder("utf-8")()
            for block in raw_blocks(path, 20, struct.unpack_from("<I", head, 12)[0]):
                try:
                    decoder.decode(block)
                except UnicodeDecodeError as error:
                    raise _not_utf8(path) if head.startswith(b"glTF") else damaged(path) from error
                self._gltf_references(path, block, False)
        if (
            ending == ".stl"
            and not (wide_encoding(head) and start.startswith("solid"))
            and b"\0" in head
        ):
            size = 84 + 50 * int.from_bytes(head[80:84], "little")
            if not size <= path.stat().st_size < size + 50:
                raise damaged(path)
            return raw_blocks(path, 0, size)
        if ending == ".ply" and (
            binary := re.match(rb"(?is).*?format\s+binary.*?end_header[ \t]*(?:\r\n|\n|\r)", head)
        ):
            header = _lowered(
                tidy(re.sub(rb"\r\n?", b"\n", binary[0].removeprefix(codecs.BOM_UTF8)))
            )
            return self.shift.ply(itertools.chain([header], raw_blocks(path, binary.end())))
        if ending in (".usd", ".usda") and start.startswith("#usda"):
            return self._usda(path, moved)
        readers = {
            ".obj": self._obj,
            ".mtl": self._mtl,
            ".stl": self._stl,
            ".ply": self._ply,
            ".gltf": self._gltf,
        }
        return readers[ending](path, moved) if ending in readers else None

    def _lines(self, path: Path) -> Pieces:
        if not (encoding := encoding_of(path)):
            self.guessed.append(path.name)
        return line_blocks(path, encoding or self._legacy)

    def _reference(self, path: Path, name: str, moved: bool) -> str | None:
        """What a name in the file must become; None if there is no such file."""
        if not (found := _beside(path, name)):
            return None
        clean = self.cleaned(found) if found.suffix.lower() in (".mtl", *_USD_LAYERS) else found
        return name if not moved and clean == path.absolute().parent / name else clean.as_posix()

    def _obj(self, path: Path, moved: bool) -> Pieces:
        def library(match: re.Match[bytes]) -> bytes:
            name = match[1].decode().strip('"')
            found = self._reference(path, name, moved) or name
            # The importer joins the name to the file's folder, even if it is a full path.
            return (
                b"\nmtllib "
                + (
                    os.path.relpath(found, self._done[path].parent)
                    if moved and found != name
                    else found
                ).encode()
            )

        for block in map(tidy, self._lines(path)):
            last = block.rsplit(b"\n", 1)[-1].split()
            kinds = {word.count(b"/") for word in last[1:]}
            if last[:1] in ([b"v"], [b"f"]) and (len(last) < 4 or len(kinds) > 1):
                raise damaged(path)
            block = b"\n" + block.replace(b"\\\n", b" ").replace(b"  ", b" ") + b"\n" * bool(last)
            if not block.islower():
                block = _OBJ_WORDS.sub(lambda word: word[0].lower(), block)
            if b"," in block:
                block = _OBJ_COMMAS.sub(lambda line: _with_points(path, line[0]), block)
            if bad := _BAD_OBJ_LINE.search(block):
                raise _bad_line(path, bad[1], "Write a vertex as v 1.5 0 2, and a face as f 1 2 3")
            yield re.sub(rb"\nmtllib ([^\n]+)", library, self.shift.lines(block, b"v"))[1:]

    def _mtl(self, path: Path, moved: bool) -> Pieces:
        def texture(match: re.Match[bytes]) -> bytes:
            return (
                match[1]
                + (self._reference(path, match[2].decode(), moved) or match[2].decode()).encode()
            )

        for block in map(tidy, self._lines(path)):
            block = re.sub(rb"(?m)^(?i:newmtl) ", b"newmtl ", block)
            block = re.sub(
                rb"(?m)^(?:[KNTP][a-z]+|d) .*", lambda line: _with_points(path, line[0]), block
            )
            yield re.sub(
                rb"(?m)^((?:map_\w+|bump)(?: -\w+(?: [-.\d]+| on| off)*)* )(.+)", texture, block
            )

    def _stl(self, path: Path, _: bool) -> Pieces:
        ends = False
        for block in map(tidy, self._lines(path)):
            block = _numbers_with_points(path, block.lower())
            if bad := _BAD_STL_LINE.search(block):
                raise (
                    _bad_line(path, bad[1], "Write a vertex as vertex 1.5 0 2")
                    if b"endsolid" in block
                    else damaged(path)
                )
            ends = b"endsolid" in block[-4096:] if block else ends
            yield self.shift.lines(block, b"vertex")
        if not ends:
            raise damaged(path)

    def _ply(self, path: Path, _: bool) -> Pieces:
        blocks = (_numbers_with_points(path, _lowered(tidy(block))) for block in self._lines(path))
        return self.shift.ply(block + b"\n" * (block[-1:] not in b"\n") for block in blocks)

    def _gltf_references(self, path: Path, block: bytes, moved: bool) -> bytes:
        def uri(match: re.Match[bytes]) -> bytes:
            name = unquote(json.loads(match[2]))
            found = self._reference(path, name, moved)
            if not found and Path(name).suffix.lower() not in (
                ".png",
                ".jpg",
                ".jpeg",
                ".webp",
                ".ktx2",
            ):
                raise ConecastError(
                    f'Cannot read "{path}": its file "{name}" is missing. Put that beside it'
                )
            return (
                match[1] + json.dumps(quote(found)).encode()
                if found and found != name
                else match[0]
            )

        return _URI.sub(uri, block)

    def _gltf(self, path: Path, moved: bool) -> Pieces:
        # A file of one line is split anywhere, so hold back what may be the start of a name.
        held = b""
        for block in self._lines(path):
            block = held + block
            start = block.rfind(b'"uri"', -2100)
            start = start if start >= 0 else max(len(block) - 5, 0)
            yield self._gltf_references(path, block[:start], moved)
            held = block[start:]
        yield self._gltf_references(path, held, moved)

    def _usda(self, path: Path, moved: bool) -> Pieces:
        def asset(match: re.Match[bytes]) -> bytes:
            name = match[1].decode()
            found = self._reference(path, name, moved)
            if not found and name.lower().endswith(_USD_LAYERS) and ":" not in name:
                raise ConecastError(
                    f'Cannot read "{path}": its file "{name}" is missing. Put that beside it'
                )
            return b"@%b@" % (found or name).encode()

        for number, block in enumerate(self._lines(path)):
            block = block if number else b"#usda" + block.lstrip()[5:]
            yield re.sub(rb'@([^@\n"]+)@', asset, block)


def _differs(blocks: Pieces, path: Path) -> bool:
    with path.open("rb") as file:
        return any(file.read(len(block)) != block for block in blocks) or bool(file.read(1))
