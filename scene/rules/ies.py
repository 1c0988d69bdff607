"""The table of an IES node, as Cycles finds it."""

import functools
import os
from pathlib import Path

import bpy

from ...core.photometry.ies import read_ies
from ...core.photometry.table import BadPhotometry, Table

# In bytes. A table at every half degree takes a quarter of it.
LARGEST_FILE = 8 << 20


@functools.lru_cache(maxsize=64)
def _of_text(text: str) -> Table | None:
    try:
        return read_ies(text, as_cycles=True).table if "\nTILT=" in text else None
    except BadPhotometry:
        return None


@functools.lru_cache(maxsize=64)
def _of_file(path: str, _changed: int) -> Table | None:
    return _of_text(Path(path).read_text("latin-1").replace("\x1a", ""))


def table_of(node: bpy.types.ShaderNodeTexIES) -> Table | None:
    """None if it has none, or one that is damaged or not of type C."""
    if node.mode == "INTERNAL":
        return _of_text(node.ies.as_string()) if node.ies else None
    try:
        path = bpy.path.abspath(node.filepath, library=node.id_data.library)
        about = os.stat(path)
        return _of_file(path, about.st_mtime_ns) if 0 < about.st_size <= LARGEST_FILE else None
    except (OSError, ValueError):
        return None
