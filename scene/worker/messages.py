"""What the two Blenders tell each other, through files in a private folder.

Data-blocks go by their `name_full`.
"""

import pickle
from pathlib import Path
from typing import Any, NamedTuple

from ...core.numerics.types import Array, Matrices, Matrix, Vector, Vectors
from ..common.notices import Kind, Notice


class Gpu(NamedTuple):
    # CUDA, METAL and so on.
    kind: str
    devices: list[str]


class Lamp(NamedTuple):
    """One place where a light object shines."""

    origin: str
    matrix: Matrix


class Piece(NamedTuple):
    """Evaluated geometry that was saved as a data-block of its own."""

    # The collection of bpy.data that holds it, and its name there.
    kind: str
    name: str
    materials: list[str | None]


class Part(NamedTuple):
    """An instance, many times over, in its instancer's space."""

    origin: str
    # None if the object `origin` serves as it is.
    piece: Piece | None
    matrices: Matrices


class StandIn(NamedTuple):
    """An object's geometry as the viewport has it."""

    name: str
    mesh: Piece | None
    # All else that it shows; None if its modifiers are left to make that.
    parts: list[Part] | None
    # False if it is only for a simulation that may not have come along.
    is_needed: bool


class Scene(NamedTuple):
    """Open the copy, and make it match what the user sees."""

    path: str
    name: str
    view_layer: str
    # The values of animated and driven properties, by the key of their block and their path.
    animated: dict[tuple[str, str, bool], dict[str, Any]]
    matrices: dict[str, Matrix]
    # Images that were changed and not saved: (height, width, channels).
    images: dict[str, Array]
    # Objects that the viewport hides; and those that it shows only as instances.
    hidden: list[str]
    only_instanced: list[str]
    # Those that it hides, and that count all the same.
    unhidden: list[str]
    # Children of vertex and face instancers that are instanced, though off for renders.
    instanced_anyway: list[str]
    survey: dict[str, Array]
    # The objects on which the points lie.
    surfaces: set[str]
    stand_ins: list[StandIn]
    # The place in the user's scene that becomes the origin.
    offset: Vector
    # The sources, and in how many places in all each light object shines.
    lamps: list[Lamp]
    lamp_counts: dict[str, int]
    # The objects whose light is linked to some surfaces only.
    linked: list[str]
    indirect: bool
    shadows: bool
    through_glass: bool
    gpu: Gpu | None


class Opened(NamedTuple):
    notices: list[Notice]
    # Whether any material emits; whether the world does, and differently by direction.
    has_glow: bool
    has_sky: bool
    sky_varies: bool


class Shining(NamedTuple):
    """Which light a bake takes."""

    # Numbers in Scene.lamps.
    lamps: list[int]
    glow: bool = False
    sky: bool = False
    bounces: bool = False


class Bake(NamedTuple):
    """Take the light at points, which are already clear of their surfaces and less the offset."""

    points: Vectors
    normals: Vectors
    shining: Shining
    # For each of Scene.linked, whether it reaches these points.
    takes: list[bool]
    # For each of a point's three estimates.
    samples: int
    seed: int


class Baked(NamedTuple):
    # (3 estimates, n, RGB), in W/m2.
    irradiance: Array


class Failed(NamedTuple):
    reason: str
    trace: str


class _Reader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        """The package has another name in each Blender."""
        is_ours = module.endswith((".scene.worker.messages", ".scene.common.notices"))
        return (globals() | {"Kind": Kind})[name] if is_ours else super().find_class(module, name)


def reply_to(request: Path) -> Path:
    return request.with_suffix(".reply")


def write(path: Path, message: object) -> None:
    """It appears whole or not at all, and closed."""
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        pickle.dump(message, file, pickle.HIGHEST_PROTOCOL)
    partial.replace(path)


def read(path: Path) -> Any:
    with path.open("rb") as file:
        return _Reader(file).load()
