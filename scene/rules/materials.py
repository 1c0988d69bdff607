"""What a material does to the rays that meet it."""

from typing import NamedTuple

import bpy
import numpy as np

from .shaders import Closure, Feed, closures, constant, output_of

# The bits of Shape.clear.
PASSES_LIGHT, PASSES_VIEW, GLASS = 1, 2, 4
_GLASSY = {"BSDF_GLASS", "BSDF_REFRACTION"}


class Traits(NamedTuple):
    clear: int = 0
    # Some light gets through, or through some parts, which the Geometry method cannot follow.
    partly_clear: bool = False
    emits: bool = False


def _number(closure: Closure, name: str, ray: str) -> float | None:
    value = constant(closure.feed.input(name), ray)
    return None if value is None else float(np.mean(value))


def _transparency(found: list[Closure], ray: str) -> float | None:
    """The share of such rays that go straight on; None if it varies."""
    total = 0.0
    for closure in found:
        kind, share = closure.feed.socket.node.type, 0.0
        if kind in ("BSDF_TRANSPARENT", "BSDF_PRINCIPLED"):
            value = _number(closure, "Color" if kind == "BSDF_TRANSPARENT" else "Alpha", ray)
            if value is None:
                return None
            share = value if kind == "BSDF_TRANSPARENT" else 1 - min(value, 1)
        if share and closure.weight is None:
            return None
        total += share * (closure.weight or 0)
    return total


def _is_glass(found: list[Closure]) -> bool:
    passes = False
    for closure in found:
        kind = closure.feed.socket.node.type
        if kind == "BSDF_PRINCIPLED" and (_number(closure, "Transmission Weight", "") or 0) >= 0.5:
            kind = "BSDF_GLASS"
        if kind not in (*_GLASSY, "BSDF_TRANSPARENT", "BSDF_GLOSSY"):
            return False
        passes |= kind != "BSDF_GLOSSY"
    return passes


def _emits(closure: Closure) -> bool:
    names = {
        "EMISSION": ("Strength", "Color"),
        "BSDF_PRINCIPLED": ("Emission Strength", "Emission Color"),
    }.get(closure.feed.socket.node.type, ())
    return bool(names) and all(_number(closure, name, "") != 0 for name in names)


def traits_of(material: bpy.types.Material | None) -> Traits:
    if not material or not (output := output_of(material)):
        return Traits()
    shadow, camera, every = (
        list(closures(Feed(output.inputs["Surface"]), ray)) for ray in ("Shadow", "Camera", "")
    )
    has_volume = any(closures(Feed(output.inputs["Volume"])))
    if not every:
        return Traits((PASSES_LIGHT | PASSES_VIEW) * has_volume)
    light = _transparency(shadow, "Shadow") if material.use_transparent_shadow or has_volume else 0
    view = _transparency(camera, "Camera") or 0
    clear = PASSES_LIGHT * ((light or 0) > 0.999) | PASSES_VIEW * (view > 0.999)
    # Windows made for EEVEE are often plain surfaces of low alpha.
    clear |= GLASS * (_is_glass(camera) or view >= 0.5)
    return Traits(clear, light is None or 0.001 < light <= 0.999, any(map(_emits, every)))
