"""Make lights from IES and LDT files, and read and set any light's lumens."""

import math
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object

from ...core.photometry.for_cycles import LUMENS_A_WATT, fine, turned
from ...core.photometry.ies import read_ies, write_ies
from ...core.photometry.ldt import read_ldt
from ...core.photometry.table import BadPhotometry, Luminaire
from ..common.encodings import decoded
from ..common.errors import ConecastError
from ..common.units import unit_scale
from ..read.layout import Item
from ..read.sources import read_source
from ..rules.ies import LARGEST_FILE
from ..rules.lights import UNIT_SCALE, emitter_of

_READERS = {".ies": read_ies, ".ldt": read_ldt}
# One that gives less than this share of its peak sideways and upwards can be a flat emitter.
_STRAY = 0.005


def read_luminaire(path: Path) -> Luminaire:
    if not (reader := _READERS.get(path.suffix.lower())):
        raise ConecastError(
            f'"{path.name}" is no luminaire file. Choose one that ends in .ies or .ldt'
        )
    try:
        if path.exists() and not path.is_file():
            raise BadPhotometry("it is no file")
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
        if len(data) > LARGEST_FILE:
            raise BadPhotometry(f"it is larger than {LARGEST_FILE >> 20} MB")
        return reader(decoded(data))
    except BadPhotometry as error:
        raise ConecastError(
            f'Cannot use "{path.name}": {error}. Get another file from its maker'
        ) from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise ConecastError(f'Cannot read "{path}": {cause}. Choose another file') from error


def _is_flat(luminaire: Luminaire) -> bool:
    table = luminaire.table
    stray = table.at(table.planes[:, None], np.append(90, table.gammas[table.gammas > 90])).max()
    return bool(min(luminaire.size) > 0 and stray < _STRAY * table.candela.max())


def radius_of(luminaire: Luminaire) -> float:
    """In metres, of its light; zero for a flat one."""
    return min(luminaire.size) / 2 * (not _is_flat(luminaire))


def _text_with(name: str, content: str) -> bpy.types.Text:
    for text in bpy.data.texts:
        if text.name.startswith(name[:40]) and text.as_string().strip() == content.strip():
            return text
    text = bpy.data.texts.new(name)
    text.from_string(content)
    text.use_fake_user = False
    return text


def light_of(luminaire: Luminaire, name: str, efficacy: float) -> bpy.types.Light:
    """Its Power times the efficacy is its lumens, and its table is a text in the file."""
    table, is_flat = luminaire.table, _is_flat(luminaire)
    light = bpy.data.lights.new(name, "AREA" if is_flat else "POINT")
    length, width = (side / unit_scale() for side in luminaire.size)
    if is_flat:
        light.shape = "ELLIPSE" if luminaire.is_round else "RECTANGLE"
        light.size, light.size_y = length, width
    else:
        light.shadow_soft_size, light.use_soft_falloff = radius_of(luminaire) / unit_scale(), False
    if bpy.app.version < (5, 0):
        light.use_nodes = True
    tree, remark = light.node_tree, "For Cycles, with C0 along +X" + ", over the cosine" * is_flat
    node, emission = (
        tree.nodes.new("ShaderNodeTexIES"),
        next(n for n in tree.nodes if n.type == "EMISSION"),
    )
    node.mode, node.location = "INTERNAL", (emission.location.x - 250, emission.location.y)
    node.ies = _text_with(f"{name[:50]}.ies", write_ies(fine(turned(table), is_flat), [remark]))
    # Straight ahead, an area light is four times as intense as a point light of its Power.
    node.inputs["Strength"].default_value = LUMENS_A_WATT / table.lumens / (4 if is_flat else 1)
    tree.links.new(node.outputs[0], emission.inputs["Strength"])
    light.energy, light[UNIT_SCALE] = table.lumens / (efficacy * unit_scale() ** 2), unit_scale()
    return light


def lumens_a_watt(item: Object, efficacy: float) -> float:
    """For each watt of its Power. For a sun, lux for each unit of Strength."""
    matrix = np.array(item.matrix_world, np.float64)
    try:
        source = read_source(Item(item.name, "LIGHT", item, item, item, item.data, matrix), 0)
    except ConecastError:
        return 0.0
    return replace(source, emitter=emitter_of(item.data, matrix, 1.0)).lumens(efficacy)


def set_lumens(item: Object, lumens: float, efficacy: float) -> None:
    """Nothing changes if it cannot shine, as with a black colour."""
    if (rate := lumens_a_watt(item, efficacy)) > 0:
        item.data.energy = lumens / rate
        if not math.isclose(unit_scale(), 1) or UNIT_SCALE in item.data:
            item.data[UNIT_SCALE] = unit_scale()
