"""Rooms and work planes for the tests of lighting design."""

import bpy
import numpy as np

import stage


def box(name, low, high, select=False):
    low, high = np.array(low, float), np.array(high, float)
    item = stage.primitive("cube", name, select, size=1, location=(low + high) / 2)
    item.scale = high - low
    return item


def reference_room():
    """6 x 4 x 2.8 m, under six panels of 3,000 lm."""
    room = box("Room", (-3, -2, 0), (3, 2, 2.8))
    for x in (-2, 0, 2):
        for y in (-1, 1):
            panel = stage.spot("Panel", (x, y, 2.799), kind="AREA")
            panel.data.size, panel.data.energy = 0.6, 3000 / 683
    return room


def plane_over(*items, **options):
    stage.only(*items)
    assert stage.ops.add_plane(**options) == {"FINISHED"}
    return bpy.context.object
