"""Name objects in stored results, without holding on to them.

A pointer would count as a user, and so keep a deleted object at work. While a file is open, a
reference goes by its object's session number and survives a new name. In a file it goes by name.
"""

import uuid
from collections.abc import Iterator
from typing import Any

import bpy
from bpy.types import Object

from ...scene.choosing.choice import is_in_scene
from ...scene.common.errors import ConecastError

_THIS_RUN = uuid.uuid4().hex[:8]


def _session(reference: Any) -> str:
    """Opening a file gives its scene a new number too."""
    return f"{_THIS_RUN} {reference.id_data.session_uid}"


def refer(reference: Any, item: Object | None) -> None:
    reference.session, reference.number = _session(reference), item.session_uid if item else 0
    reference.is_gone = not item
    if item:
        reference.object_name = item.name
        reference.library = item.library.name if item.library else ""


def _find(reference: Any) -> Object | None:
    # Format 2 has a pointer.
    if reference.object or (reference.has_object and not reference.session):
        return reference.object
    objects = bpy.data.objects
    named = objects.get(reference.object_name)
    if reference.session == _session(reference):
        candidates = [named] if named and named.session_uid == reference.number else objects
        return next((one for one in candidates if one.session_uid == reference.number), None)
    key = reference.object_name, reference.library
    found = (one for one in objects if (one.name, one.library.name if one.library else "") == key)
    is_plain = named and not named.library and not reference.library
    return None if reference.is_gone else named if is_plain else next(found, None)


def object_of(reference: Any) -> Object | None:
    """None if it has left the scene."""
    return item if (item := _find(reference)) and is_in_scene(item) else None


def objects_of(references: Any) -> list[Object]:
    return list(dict.fromkeys(filter(None, map(object_of, references))))


def required_object(reference: Any) -> Object:
    if not (item := object_of(reference)):
        raise ConecastError(
            f'"{reference.object_name}" is no longer in the scene. Measure or probe again'
        )
    return item


def _all_references() -> Iterator[Any]:
    for results in (scene.conecast.results for scene in bpy.data.scenes if not scene.library):
        yield from (*results.measures, *results.measure_sources, *results.events)
        for kept in results.kept:
            yield from (*kept.objects, *kept.sources)


def renew_references() -> None:
    """After loading and before saving."""
    for reference in _all_references():
        refer(reference, _find(reference))
        if reference.object:
            reference.object = None
