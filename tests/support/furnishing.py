"""Random furnished scenes, with foliage, glass, fog and parts that are sunk in each other."""

import bpy
import numpy as np

import lighting
import stage


def leaves(rng, count, at, spread=1.0, size=0.06):
    corners = rng.uniform(-spread, spread, (count, 1, 3)) + rng.uniform(-size, size, (count, 3, 3))
    return stage.mesh("Leaves", corners.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3), at=at)


def furnish(rng):
    """Gives the meshes, all selected. The first is the floor."""

    def place(low, high):
        return (*rng.uniform(-2, 2, 2), rng.uniform(low, high))

    things = [stage.grid(cuts=int(rng.integers(1, 4)), size=8)]
    for kind in rng.choice(["cube", "cylinder", "monkey", "torus", "cone"], 4):
        things.append(stage.primitive(kind, kind, location=place(0, 0.5), rotation=rng.random(3)))
        things[-1].scale = rng.uniform(0.1, 0.6, 3) * rng.choice([1, 1, -1], 3)
    things.append(leaves(rng, 150, place(1.5, 2), 0.5, 0.1))
    things.append(fog := lighting.box("Fog", 1.5, place(0.5, 2), select=True))
    stage.material(fog, "VolumeScatter", "Volume")
    things.append(pane := lighting.box("Pane", (1.5, 1.5, 0.02), place(1, 2), select=True))
    stage.material(pane, "BsdfGlass")
    things[1].visible_shadow = bool(rng.random() < 0.7)
    for kind in rng.choice(["SPOT", "SPOT", "SUN", "POINT", "AREA"], rng.integers(1, 4)):
        light = stage.spot(at=place(4, 5), degrees=rng.uniform(30, 80), aim=place(0, 0), kind=kind)
        light.data.color = rng.uniform(0.2, 1, 3)
    bpy.context.view_layer.update()
    return things


def random_options(rng):
    chances = {"shadows": 0.85, "through_glass": 0.5, "front_only": 0.3}
    return {"all_lights": True} | {name: bool(rng.random() < p) for name, p in chances.items()}
