"""Files as people save them give what the clean file gives, or their true fault."""

import json
import re
import struct
import tracemalloc

import bpy
import numpy as np
import pytest

import stage
from conecast.cli import text
from conecast.cli.arguments import UsageError, parse
from conecast.cli.cleaning import Cleaner
from conecast.cli.commands import run
from conecast.cli.loading import load
from conecast.cli.usd_units import metres_per_unit
from conecast.scene import ConecastError
from conecast.scene.queries.frames import parse_frames

CORNERS = ["-2.5 0 -2", "2.5 0 -2", "2.5 0 2", "-2.5 0 2"]
FACETS = ([CORNERS[k] for k in face] for face in ((0, 1, 2), (0, 2, 3)))
GLTF = {
    "asset": {"version": "2.0"},
    "nodes": [{"mesh": 0, "name": "Bühne"}],
    "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "mode": 6}]}],
    "accessors": [{"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"}],
    "bufferViews": [{"buffer": 0, "byteLength": 48}],
    "buffers": [{"uri": "the%20data.bin", "byteLength": 48}],
}
SAMPLES = {
    "obj": "mtllib Wood.mtl\no Bühne\n"
    + "".join(f"v {c}\n" for c in CORNERS)
    + "usemtl Oak\nf 1 2 3\nf 1 3 4\n",
    "stl": "solid a\n"
    + "".join(
        "facet normal 0 1 0\nouter loop\n"
        + "".join(f"vertex {c}\n" for c in face)
        + "endloop\nendfacet\n"
        for face in FACETS
    )
    + "endsolid a\n",
    "ply": "ply\nformat ascii 1.0\ncomment Bühne\nelement vertex 4\n"
    + "".join(f"property float {axis}\n" for axis in "xyz")
    + "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    + "\n".join([*CORNERS, "4 0 1 2 3\n"]),
    "gltf": json.dumps(GLTF, indent=1, ensure_ascii=False),
    "usda": "#usda 1.0\n(\nmetersPerUnit = 1\nsubLayers = [@part.usda@]\n)\n",
}
PART = """#usda 1.0
def Mesh "Part" {
int[] faceVertexCounts = [4]
int[] faceVertexIndices = [0, 1, 2, 3]
point3f[] points = [(-2.5, 0, -2), (2.5, 0, -2), (2.5, 0, 2), (-2.5, 0, 2)]
}
"""
EVERY_FORMAT = {
    "clean": lambda s: s.encode(),
    "mark": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.encode("utf-16"),
    "unmarked utf-16": lambda s: s.encode("utf-16-be"),
    "code page": lambda s: s.encode("cp1252"),
    "CRLF and spaces": lambda s: s.replace("\n", " \t\r\n").encode(),
    "CR": lambda s: s.replace("\n", "\r").encode(),
    "no last line end": lambda s: s.strip().encode(),
}
PLAIN_FORMATS = {
    "capitals": lambda s: re.sub(
        r"(?m)^(o |usemtl )(.*)|.*", lambda m: m[1].upper() + m[2] if m[1] else m[0].upper(), s
    ).encode(),
    "commas": lambda s: s.replace("2.5", "2,5").encode(),
    "indented": lambda s: ("\n " + s.replace("\n", "\n\n\t")).encode(),
}
CASES = [
    (e, how)
    for e in SAMPLES
    for how in [*EVERY_FORMAT, *(PLAIN_FORMATS if e in ("obj", "stl", "ply") else ())]
]
needs_usd = pytest.mark.skipif(not bpy.app.build_options.usd, reason="This Blender has no USD")


def area():
    bpy.context.view_layer.update()
    (item,) = (item for item in bpy.context.scene.objects if item.type == "MESH")
    return sum(face.area for face in item.data.polygons) * item.matrix_world.to_scale().x ** 2


@pytest.mark.parametrize(("ending", "how"), CASES)
def test_every_way_to_save_a_file(tmp_path, monkeypatch, ending, how):
    if ending == "usda" and not bpy.app.build_options.usd:
        pytest.skip("This Blender has no USD")
    monkeypatch.setattr(text, "_BLOCK", 64)
    save, path = (EVERY_FORMAT | PLAIN_FORMATS)[how], tmp_path / f"model.{ending}"
    path.write_bytes(data := save(SAMPLES[ending]))
    (tmp_path / "Wood.mtl").write_bytes(b"\xef\xbb\xbfnewmtl Oak\nKd 0,25 0 0\n")
    (tmp_path / "part.usda").write_bytes(PART.encode("utf-8-sig"))
    (tmp_path / "the data.bin").write_bytes(
        struct.pack("<12f", *map(float, " ".join(CORNERS).split()))
    )
    load(path, [])
    assert area() == pytest.approx(20) and path.read_bytes() == data
    assert len(list(tmp_path.iterdir())) == 4
    if ending in ("obj", "gltf"):
        assert "Bühne" in bpy.data.objects
    if ending == "obj":
        assert bpy.data.materials["Oak"].diffuse_color[0] == 0.25


def test_a_binary_ply_and_stl_with_text_habits(tmp_path):
    stage.grid(cuts=1)
    bpy.ops.wm.ply_export(filepath=str(ply := tmp_path / "a.ply"))
    bpy.ops.wm.stl_export(filepath=str(stl := tmp_path / "a.stl"))
    header, body = ply.read_bytes().split(b"end_header\n")
    ply.write_bytes(b"\xef\xbb\xbf" + header.replace(b"\n", b" \r\n") + b"end_header\r\n" + body)
    stl.write_bytes(stl.read_bytes() + b"\r\n")
    for path in (ply, stl):
        load(path, [])
        assert area() == pytest.approx(100)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.fbx", "; FBX 7.4.0 project file\n", "ASCII FBX is not supported"),
        ("a.gltf", SAMPLES["gltf"], '"the data.bin" is missing'),
        ("a.obj", SAMPLES["obj"] + "f 1 2 9\n", "a vertex that does not exist"),
        ("a.ply", SAMPLES["ply"].replace("2 3\n", "2 7\n"), "a vertex that does not exist"),
        ("a.obj", SAMPLES["obj"].replace("2.5 0 2", "1,234.5 0 2"), "commas are ambiguous"),
        ("a.obj", SAMPLES["obj"].replace("v 2.5 0 2", "v 2.5 two"), '"v 2.5 two"'),
        ("a.usda", SAMPLES["usda"], '"part.usda" is missing'),
    ],
)
def test_the_true_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content, encoding="utf-8")
    with pytest.raises(ConecastError, match=cause):
        load(tmp_path / name, [])


def test_another_code_page(tmp_path):
    (path := tmp_path / "a.obj").write_text(
        SAMPLES["obj"].replace("Bühne", "舞台"), encoding="shift_jis"
    )
    load(path, [], "shift_jis")
    assert "舞台" in bpy.data.objects


@needs_usd
@pytest.mark.parametrize(
    ("header", "unit"),
    [("metersPerUnit = 0.01", 0.01), ("", 0.01), ("metersPerUnit = 0.3048", 0.3048)],
)
def test_usd_units(tmp_path, header, unit):
    (path := tmp_path / "a.usda").write_text(PART.replace("1.0\n", f"1.0\n(\n{header}\n)\n", 1))
    load(path, [])
    assert area() == pytest.approx(20 * unit**2, rel=1e-5)


@needs_usd
@pytest.mark.parametrize("ending", ["usdc", "usdz"])
@pytest.mark.parametrize("unit", [1, 0.0254])
def test_the_unit_of_a_binary_usd(tmp_path, ending, unit):
    if unit != 1 and bpy.app.version < (4, 5):
        pytest.skip("This Blender writes only metres")
    stage.grid()
    options = {"convert_scene_units": "CUSTOM", "meters_per_unit": unit} if unit != 1 else {}
    bpy.ops.wm.usd_export(filepath=str(path := tmp_path / f"a.{ending}"), **options)
    assert metres_per_unit(path) == pytest.approx(unit)


def test_mending_holds_only_a_block_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 1 << 15)
    (path := tmp_path / "a.obj").write_text("v 1.5 2.5 3.5\r\n" * 300_000, encoding="utf-16")
    tracemalloc.start()
    clean, peak = Cleaner("cp1252").cleaned(path), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert clean.read_bytes() == b"v 1.5 2.5 3.5\n" * 300_000 and peak < path.stat().st_size / 10


def test_options_as_people_type_them():
    typed = (
        "--spot -1e-3 -0,5 4 --spot-size 30° --power 1.5kW --blend 15 % --frames -2 - 3 "
        "--min-lux 500lx --min-share 0,8"
    )
    found = parse(["lit", "a.obj", *typed.split()])
    assert (found.spot, found.spot_size, found.power, found.blend) == (
        [-0.001, -0.5, 4],
        30,
        1500,
        0.15,
    )
    assert (parse_frames(found.frames), found.min_lux, found.min_share) == (
        [-2, -1, 0, 1, 2, 3],
        500,
        0.8,
    )
    assert parse_frames(parse(["lit", "a", "--frames", "-2-2"]).frames) == [-2, -1, 0, 1, 2]
    assert parse_frames("1 - 3") == [1, 2, 3]
    assert (
        parse(["probe", "a", "--ray", "0", "0", "4", "-4.37e-08", "0", "-1"]).ray[0][3] == -4.37e-08
    )
    for typed, example in (
        ("--power 1,000", "100W"),
        ("--spot-size wide", "30°"),
        ("--min-coverage 80", "80%"),
        ("--spot 1,2,3", "--spot 0 -2.5 4"),
    ):
        with pytest.raises(UsageError, match=example):
            parse(["lit", "a.obj", *typed.split()])


@pytest.mark.parametrize("kind", ["obj", "stl", "ply", "binary.ply"])
def test_a_model_at_map_coordinates_keeps_its_shape(tmp_path, kind):
    far = np.array([691_000.3, 5_334_000.1, 512])
    corners = far + np.array([(0, 0, 0), (3.3, 0, 0), (0, 2.2, 0)])
    rows = [" ".join(map(repr, row)) for row in corners.tolist()]
    header = "ply\nformat {} 1.0\nelement vertex 3\nproperty double x\nproperty double y\n"
    header += (
        "property double z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n"
    )
    contents = {
        "obj": "".join(f"v {x!r} {z!r} {-y!r}\n" for x, y, z in corners.tolist()) + "f 1 2 3\n",
        "stl": "solid a\nfacet normal 0 0 1\nouter loop\n"
        + "".join(f"vertex {row}\n" for row in rows)
        + "endloop\nendfacet\nendsolid a\n",
        "ply": header.format("ascii") + "\n".join(rows) + "\n3 0 1 2\n",
        "binary.ply": header.format("binary_little_endian"),
    }[kind].encode()
    binary = corners.tobytes() + struct.pack("<B3i", 3, 0, 1, 2)
    (path := tmp_path / f"site.{kind}").write_bytes(contents + binary * ("binary" in kind))
    spot, aim = (
        list(map(repr, (far + offset).tolist())) for offset in ((0.8, 0.6, 1), (0.8, 0.6, 0))
    )
    saved = tmp_path / "site.blend"
    said = run(parse(["lit", str(path), "--spot", *spot, "--aim", *aim, "--save", str(saved)]))[0]
    (frame,) = json.loads(said)["frames"]
    assert frame["objects"][0]["area"] == pytest.approx(3.63, rel=1e-4) and not frame["warnings"]
    assert frame["objects"][0]["lit_area"] == pytest.approx(
        np.pi * np.tan(np.pi / 8) ** 2, rel=1e-3
    )
    said = run(parse(["probe", str(path), "--ray", *spot, "0", "0", "-1"]))[0]
    (hit,) = json.loads(said)["frames"][0]["probes"][0]["events"]
    assert hit["position"] == pytest.approx(far + np.array([0.8, 0.6, 0]), abs=1e-3)
    bpy.ops.wm.open_mainfile(filepath=str(saved))
    (item,) = (one for one in bpy.data.objects if one.type == "MESH")
    assert np.abs(far - item.location).max() < 600 and item.data.polygons[0].area == pytest.approx(
        3.63, rel=1e-4
    )


def test_a_far_model_that_cannot_be_moved_is_named(tmp_path):
    corners = np.array(
        [(0, 0, 1), (691_000, 5_334_000, 0), (691_003, 5_334_000, 0), (691_000, 5_334_002, 0)]
    )
    (path := tmp_path / "site.stl").write_bytes(
        bytes(80) + struct.pack("<I", 1) + corners.astype("<f4").tobytes() + bytes(2)
    )
    assert "rounds coordinates to 0.5" in load(path, []).notices[0]


@pytest.mark.parametrize("ending", ["gltf", "glb"])
def test_a_gltf_in_a_legacy_code_page_is_refused_with_that_cause(tmp_path, ending):
    # The second byte of this character is a backslash.
    contents = json.dumps(
        {"asset": {"version": "2.0"}, "nodes": [{"name": "表"}]}, ensure_ascii=False
    )
    contents = contents.encode("cp932").ljust(64)
    chunk = struct.pack("<4sIII4s", b"glTF", 2, 84, 64, b"JSON") * (ending == "glb")
    (path := tmp_path / f"old.{ending}").write_bytes(chunk + contents)
    with pytest.raises(ConecastError, match=r"code page"):
        load(path, [])
