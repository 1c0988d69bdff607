"""Imports run one way, and the package keeps to what Blender ships."""

import ast
import sys
import tomllib
from graphlib import TopologicalSorter

import pytest

BLENDER = {"addon_utils", "blf", "bmesh", "bpy", "bpy_extras", "gpu", "gpu_extras", "mathutils"}
# A folder may import only from those before it.
CORE = (
    "numerics photometry solids intersect meshes casting partition shadows lighting metering planes"
    " directions placing"
)
SCENE = "common rules read choosing changes worker cycles queries preview draft write cutting"
SCENE += " design studies reports"
ORDER = [
    *(f"core.{name}" for name in CORE.split()),
    "core",
    *(f"scene.{name}" for name in SCENE.split()),
    "scene",
    "operators.common",
    "operators",
    "ui",
    "cli",
]


def imports(root, path):
    """The full name of all that a file imports; from this package, with a leading dot."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = ["", *path.relative_to(root).parts[: -node.level]] if node.level else []
            parts = [*base, *filter(None, [node.module])]
            yield from (".".join([*parts, alias.name]) for alias in node.names)


def folder_of(name):
    return max((folder for folder in ORDER if f"{name}.".startswith(f".{folder}.")), key=len)


@pytest.mark.parametrize("folder", ORDER)
def test_imports_run_one_way(root, folder):
    allowed = set(ORDER[: ORDER.index(folder) + 1]) - (
        {"operators.common", "operators", "ui"} if folder == "cli" else set()
    )
    outside = {"numpy", *sys.stdlib_module_names, *(() if "core" in folder else BLENDER)}
    siblings = {}
    for path in (root / folder.replace(".", "/")).glob("*.py"):
        names = set(imports(root, path))
        ours = {name for name in names if name.startswith(".")}
        assert {name.split(".")[0] for name in names - ours} <= outside, path.name
        assert set(map(folder_of, ours)) <= allowed, path.name
        if folder.startswith(("operators", "ui", "cli")):
            inner = {name for name in ours if folder_of(name).startswith("core.")}
            plain = ".core.numerics.types.", ".core.lighting.light.Options"
            assert all(name.startswith(plain) for name in inner), path.name
        own = (name.removeprefix(f".{folder}.") for name in ours if folder_of(name) == folder)
        siblings[path.stem] = {name.split(".")[0] for name in own}
    TopologicalSorter(siblings).prepare()
    assert len(siblings) <= 16


def test_every_folder_is_ordered_described_and_packaged(root):
    tops = {name.split(".")[0] for name in ORDER}
    folders = {path.parent for top in tops for path in (root / top).rglob("*.py")}
    assert {".".join(folder.relative_to(root).parts) for folder in folders} == set(ORDER)
    assert all(ast.get_docstring(ast.parse((f / "__init__.py").read_text())) for f in folders)
    listed = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {"conecast", *(f"conecast.{name}" for name in ORDER)}


def test_the_extension_and_the_package_have_one_version(root):
    manifest, project = (
        tomllib.loads((root / name).read_text())
        for name in ("blender_manifest.toml", "pyproject.toml")
    )
    assert manifest["version"] == project["project"]["version"]


def test_every_tolerance_in_core_has_a_name(root):
    bare = [
        f"{path.name}:{node.lineno}"
        for path in (root / "core").rglob("*.py")
        for part in ast.parse(path.read_text(encoding="utf-8")).body
        if not isinstance(part, ast.Assign)
        for node in ast.walk(part)
        if isinstance(node, ast.Constant)
        and isinstance(node.value, float)
        and 0 < node.value < 1e-3
    ]
    assert bare == []
