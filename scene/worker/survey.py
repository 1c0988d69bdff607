"""A few sums for each object, by which two Blenders can tell whether they evaluate it alike."""

from collections import defaultdict
from typing import Any

import bpy
import numpy as np

from ...core.numerics.types import Array, Vector
from ..read.meshes import read_array

_SHOWN = {"MESH", "CURVES", "POINTCLOUD", "VOLUME", "LIGHT"}
# Evaluation on several threads does not repeat to the last bit.
_SAME = 1e-4


def _content(item: bpy.types.Object) -> float:
    """NaN if it cannot be read."""
    data = item.data
    if item.type == "LIGHT":
        return float(data.energy * sum(data.color))
    if getattr(data, "is_editmode", False):
        return np.nan
    found = getattr(data, "attributes", {}).get("position")
    if not found or not len(found.data):
        return 0.0
    points = read_array(found.data, "vector", np.float32, 3)
    return float(np.abs(points - points[0]).sum(dtype=np.float64) + np.abs(points[0]).sum())


def survey(depsgraph: bpy.types.Depsgraph) -> dict[str, Array]:
    """By the object in the view layer: its placements, their contents, turns and places."""
    contents: dict[Any, float] = {}
    rows: dict[Any, list[Any]] = defaultdict(list)
    for instance in depsgraph.object_instances:
        if (item := instance.object).type in _SHOWN:
            if (data := item.data) not in contents:
                contents[data] = _content(item)
            rows[(instance.parent or item).original].append(
                (contents[data], instance.matrix_world.copy())
            )
    found = {}
    for owner, placed in rows.items():
        matrices = np.array([matrix for _, matrix in placed], np.float64)
        away = matrices[:, :3, 3] - np.array(owner.matrix_world.translation)
        # Modifiers give other shapes in Edit Mode.
        content = sum(own for own, _ in placed) if owner.mode == "OBJECT" else np.nan
        found[owner.name_full] = np.array(
            [len(placed), content, np.abs(matrices[:, :3, :3]).sum(), np.abs(away).sum()]
        )
    return found


def differing(theirs: dict[str, Array], ours: dict[str, Array], offset: Vector) -> set[str]:
    """The objects of the first Blender that are not the same here."""
    slack = np.array([0, 0, 0, _SAME + 2 * np.spacing(np.abs(offset).astype(np.float32)).sum()])
    return {
        name
        for name, sums in theirs.items()
        if (np.abs(ours.get(name, 0) - sums) > _SAME * np.abs(sums) + slack * sums[0]).any()
    }
