"""Open a file of any supported kind, without running anything in it."""

import re
import struct
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np

from ..core.numerics.types import Vector, Vectors
from ..scene.common.errors import ConecastError, quoted
from ..scene.common.notices import Kind, Notice
from ..scene.read.targets import bound_corners
from .cleaning import Cleaner, damaged
from .streams import held_back, say
from .usd_units import metres_per_unit

_IMPORTERS = {
    ".obj": "wm.obj_import",
    ".stl": "wm.stl_import",
    ".ply": "wm.ply_import",
    ".gltf": "import_scene.gltf",
    ".glb": "import_scene.gltf",
    ".fbx": "import_scene.fbx",
    **dict.fromkeys((".usd", ".usda", ".usdc", ".usdz"), "wm.usd_import"),
}
_ADDONS = {"import_scene.gltf": "io_scene_gltf2", "import_scene.fbx": "io_scene_fbx"}


# A model has kept its shape if single precision is finer than this share of its size.
_FINE_ENOUGH = 1e-4
# In units: the least width and depth of a site.
_TOWN = 20


class Loaded(NamedTuple):
    notices: list[Notice]
    # The place in the file's coordinates that has become the scene's origin.
    origin: Vector


def _corners() -> Vectors:
    return bound_corners(item for item in bpy.context.scene.objects if item.type == "MESH")


def _on_its_side() -> list[Notice]:
    """As a town does that was written with Z up."""
    corners = _corners()
    x, y, z = np.ptp(corners, axis=1) if corners.size else (0, 0, 0)
    text = "The model stands on edge, as an OBJ is read with Y up. Give --up Z, or else --up Y"
    return [Notice(Kind.CAUSE, text)] * bool(min(x, z) > max(3 * y, _TOWN))


def _imprecise() -> list[Notice]:
    """Of formats that cannot be moved before they are read."""
    corners = _corners()
    if not corners.size or not np.isfinite(corners).all():
        return []
    step = float(np.spacing(np.abs(corners).max().astype(np.float32)))
    text = (
        f"This far from the origin, Blender rounds coordinates to {step:.2g}, which changes the "
        "model's shape. Export it near the origin, or as OBJ or PLY"
    )
    return [Notice(Kind.UNTRUE, text)] * bool(
        step > _FINE_ENOUGH * np.ptp(corners, axis=1).max() > 0
    )


def _import(path: Path, operator: str, up: str) -> set[str]:
    if operator in _ADDONS:
        # With the bpy module, this exists only once bpy is imported.
        import addon_utils

        addon_utils.enable(_ADDONS[operator])
    group, name = operator.split(".")
    call = getattr(getattr(bpy.ops, group), name)
    try:
        call.get_rna_type()
    except KeyError as error:
        raise ConecastError(
            f'This Blender cannot import "{path.suffix}". Convert the file, or use another build'
        ) from error
    options: dict[str, object] = {}
    if name == "obj_import" and up == "Z":
        options = {"forward_axis": "Y", "up_axis": "Z"}
    if name == "usd_import" and "apply_unit_conversion_scale" not in call.get_rna_type().properties:
        options["scale"] = metres_per_unit(path)
    return set(call(filepath=str(path), **options))


def _cause(path: Path, said: str) -> ConecastError:
    """From what an importer said as it failed."""
    known = re.search(
        r"Version \d+ unsupported[^\n]*|Extension \w+ is not available|"
        r"[^\n:]*\bline \d+[^\n]*|GLTF version[^\n]*",
        said,
    )
    if not known or "Traceback" in said:
        return damaged(path)
    return ConecastError(f'Cannot read "{path}": {known[0].strip()}. Export it again')


def _open(path: Path, ending: str, cleaner: Cleaner, encoding: str | None, up: str) -> set[str]:
    if ending == ".blend":
        return set(bpy.ops.wm.open_mainfile(filepath=str(path.absolute()), use_scripts=False))
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True, load_ui=False)
    clean = cleaner.cleaned(path)
    if cleaner.guessed and not encoding:
        say(
            f"warning: {quoted(cleaner.guessed)} is not Unicode, and was read as Windows-1252. If "
            "names look wrong, give --encoding"
        )
    return _import(clean.absolute(), _IMPORTERS[ending], up)


def load(path: Path, chatter: list[str], encoding: str | None = None, up: str = "") -> Loaded:
    """Make the file the current scene, out of Edit Mode. Adds what Blender says to `chatter`."""
    ending = path.suffix.lower()
    if not path.is_file():
        raise ConecastError(f'There is no file "{path}". Check the path')
    if ending != ".blend" and ending not in _IMPORTERS:
        raise ConecastError(f'Cannot read "{path}". Use .blend, OBJ, STL, PLY, glTF, FBX or USD')
    if not path.stat().st_size:
        raise ConecastError(f'Cannot read "{path}": it is empty. Export it again')
    if up and ending != ".obj":
        raise ConecastError(f'--up is for OBJ files, and "{path}" is none. Leave it out')
    cleaner = Cleaner(encoding or "cp1252")
    try:
        with held_back(chatter):
            done = _open(path, ending, cleaner, encoding, up)
            # An object that is disabled in the viewport cannot leave its mode, and need not.
            with suppress(RuntimeError):
                bpy.ops.object.mode_set(mode="OBJECT")
    except ConecastError:
        raise
    except OSError as error:
        raise ConecastError(f'Cannot read "{path}": {error.strerror}') from error
    except (RuntimeError, ValueError, LookupError, struct.error, zipfile.BadZipFile) as error:
        if cleaner.guessed and ending == ".gltf":
            raise ConecastError(
                f'Cannot read "{path}": it is not UTF-8, as glTF must be, nor '
                f"{encoding or 'Windows-1252'}. Name its code page with --encoding, such as cp932"
            ) from error
        raise _cause(path, str(error)) from error
    if re.search(r"Invalid (PLY )?vertex index", chatter[-1]):
        raise ConecastError(
            f'Cannot read "{path}": a face names a vertex that does not exist. Export it again'
        )
    if "FINISHED" not in done or not (ending == ".blend" or bpy.data.objects):
        raise damaged(path)
    notices = [
        Notice(Kind.UNTRUE, f'The library "{library.filepath}" is missing, and its objects with it')
        for library in bpy.data.libraries
        if library.is_missing
    ]
    if bpy.app.autoexec_fail:
        notices.append(
            Notice(
                Kind.UNTRUE,
                "Scripts and Python drivers in the file were not run. Bake what they drive",
            )
        )
    x, y, z = (0.0, 0.0, 0.0) if cleaner.shift.offset is None else cleaner.shift.offset.tolist()
    # The OBJ importer turns Y up to Z up.
    origin = np.array((x, -z, y) if ending == ".obj" and up != "Z" else (x, y, z))
    notices += _on_its_side() if ending == ".obj" and not up else []
    return Loaded(notices + ([] if ending == ".blend" else _imprecise()), origin)
