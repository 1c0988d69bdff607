"""Keep a measurement in face attributes."""

import bpy

from ..queries.measuring import ObjectMeasure
from ..read.targets import by_mesh
from . import attributes

MEASURE_ATTRIBUTES = (attributes.SHARE, attributes.COUNT, attributes.IRRADIANCE)


def write_measurement(measures: dict[bpy.types.Object, ObjectMeasure]) -> None:
    attributes.check_names_free(measures, MEASURE_ATTRIBUTES)
    for name, field in zip(MEASURE_ATTRIBUTES, ("share", "counts", "irradiance"), strict=True):
        values = {item: getattr(result, field) for item, result in measures.items()}
        for mesh, union in by_mesh(values).items():
            attributes.write_attribute(mesh, name, attributes.TYPES[name], union)
