"""Open a file of any supported kind, without running anything in it."""

import struct
from pathlib import Path

import bpy

from ..scene.common.errors import ConecastError
from .streams import held_back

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


def _damaged(path: Path) -> ConecastError:
    return ConecastError(
        f'Cannot read "{path}": it is cut short, damaged or not what its name says. Export it again'
    )


def _is_cut_short(path: Path, ending: str) -> bool:
    """Blender's text importers take what there is without a word, so look at the file's end."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(4096)
        file.seek(max(size - 4096, 0))
        tail = file.read()
    if ending == ".stl":
        whole = size >= 84 and size == 84 + 50 * struct.unpack_from("<I", head, 80)[0]
        return not whole and b"endsolid" not in tail.lower()
    if ending == ".obj" and not tail.endswith((b"\n", b"\r")):
        words = tail.rsplit(b"\n", 1)[-1].split()
        short = (
            len(words) < {b"v": 4, b"vn": 4, b"vt": 2, b"f": 4}.get(words[0], 0) if words else False
        )
        return short or (words[:1] == [b"f"] and len({w.count(b"/") for w in words[1:]}) > 1)
    return not size


def _import(path: Path, operator: str) -> set[str]:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True, load_ui=False)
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
    return set(call(filepath=str(path)))


def load(path: Path, chatter: list[str]) -> list[str]:
    """Make the file the current scene, in Object Mode. Gives notices, and adds to `chatter`."""
    ending = path.suffix.lower()
    if not path.is_file():
        raise ConecastError(f'There is no file "{path}". Check the path')
    if ending != ".blend" and ending not in _IMPORTERS:
        raise ConecastError(f'Cannot read "{path}". Use .blend, OBJ, STL, PLY, glTF, FBX or USD')
    try:
        if _is_cut_short(path, ending):
            raise _damaged(path)
    except OSError as error:
        raise ConecastError(f'Cannot read "{path}": {error.strerror}') from error
    with held_back(chatter):
        try:
            if ending == ".blend":
                done = bpy.ops.wm.open_mainfile(filepath=str(path.absolute()), use_scripts=False)
            else:
                done = _import(path.absolute(), _IMPORTERS[ending])
        except RuntimeError as error:
            raise _damaged(path) from error
        if "FINISHED" not in done or not (ending == ".blend" or bpy.data.objects):
            raise _damaged(path)
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
    notices = [
        f'The library "{library.filepath}" is missing, and its objects with it'
        for library in bpy.data.libraries
        if library.is_missing
    ]
    if bpy.app.autoexec_fail:
        notices.append("Scripts and Python drivers in the file were not run. Bake what they drive")
    return notices
