"""Meshes and tables on the GPU. A mesh is uploaded once, and lasts as long as its shape."""

from typing import Any
from weakref import WeakKeyDictionary

import gpu
import numpy as np

from ...core.meshes.world import Shape
from ...core.numerics.types import Array
from ...core.photometry.table import Table
from .shaders import TABLE_WIDTH

_positions: WeakKeyDictionary[Shape, Any] = WeakKeyDictionary()
_tables: WeakKeyDictionary[Table, Any] = WeakKeyDictionary()
_opaque: WeakKeyDictionary[Shape, dict[int, Any]] = WeakKeyDictionary()


def vertex_buffer(**attributes: Array) -> Any:
    """Each is (n, k)."""
    layout = gpu.types.GPUVertFormat()
    for name, values in attributes.items():
        layout.attr_add(id=name, comp_type="F32", len=values.shape[1], fetch_mode="FLOAT")
    buffer = gpu.types.GPUVertBuf(layout, len(values))
    for name, values in attributes.items():
        buffer.attr_fill(name, np.ascontiguousarray(values, np.float32))
    return buffer


def indexed(shape: Shape, triangles: Array) -> Any:
    """A batch of some triangles (n, 3) of a shape."""
    if shape not in _positions:
        _positions[shape] = vertex_buffer(pos=shape.positions.T)
    numbers = gpu.types.GPUIndexBuf(type="TRIS", seq=np.ascontiguousarray(triangles, np.int32))
    return gpu.types.GPUBatch(type="TRIS", buf=_positions[shape], elem=numbers)


def opaque(shape: Shape, passes: int) -> Any:
    """A batch of the triangles that stop such rays, or None."""
    known, passes = _opaque.setdefault(shape, {}), passes * (shape.clear is not None)
    if passes not in known:
        triangles = shape.triangles.T
        if shape.clear is not None:
            triangles = triangles[shape.clear & passes == 0]
        known[passes] = indexed(shape, triangles) if len(triangles) else None
    return known[passes]


def table(rows: Array) -> Any:
    """A texture with a texel for each of the rows (n, 4)."""
    width, height = min(len(rows), TABLE_WIDTH), -(-len(rows) // TABLE_WIDTH)
    padded = np.zeros(4 * width * height, np.float32)
    padded[: rows.size] = rows.ravel()
    data = gpu.types.Buffer("FLOAT", len(padded), padded)
    return gpu.types.GPUTexture((width, height), format="RGBA32F", data=data)


def intensities(of: Table | None) -> Any:
    """A texture of a light's table, at every half degree of gamma and five of C."""
    if of is None:
        return table(np.ones((1, 4)))
    if of not in _tables:
        values = of.at(np.linspace(0, 360, 73)[:, None], np.linspace(0, 180, 361))
        data = gpu.types.Buffer("FLOAT", values.size, values.astype(np.float32).ravel())
        _tables[of] = gpu.types.GPUTexture(values.shape[::-1], format="R32F", data=data)
    return _tables[of]


def free_meshes() -> None:
    _tables.clear()
    _positions.clear()
    _opaque.clear()
