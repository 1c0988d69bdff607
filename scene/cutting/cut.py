"""Cut base meshes along the edge of beams or shadows, and select the lit side."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.meshes.world import Shape
from ...core.numerics.arrays import where
from ...core.numerics.types import Mask
from ...core.solids.beam import Beam
from ..common.caches import keeping_simulations
from ..common.errors import ConecastError, counted, quoted
from ..common.guard import complete
from ..common.notices import Kind, Notice
from ..queries.query import Query, ask
from ..read.layout import Group, Layout, current_layout
from ..read.mesh_cache import MeshCache, with_materials
from ..read.meshes import read_mesh
from ..read.shining import Sources
from ..read.snapshot import Scope
from ..read.targets import writable, writable_if_any
from ..rules.rendering import has_animated_visibility
from ..write.selection import select_faces
from .along_beams import cut_along_beams
from .along_regions import Lit, cut_along_regions, light_on_each
from .base_mesh import BaseMesh
from .copies import applied_mesh, put_in_place

# Modifiers that move no vertex by more than this share of the mesh's size leave it as it is.
_UNMOVED = 1e-6


class CutResult(NamedTuple):
    faces_cut: int
    faces_inside: int
    notices: list[Notice]
    # By the originals whose place they have taken.
    copies: dict[Object, Object]


@contextmanager
def _object_mode() -> Iterator[None]:
    """Leave Edit Mode for the block, so that meshes change only once every cut has worked."""
    if bpy.context.mode != "EDIT_MESH":
        yield
        return
    objects = bpy.context.view_layer.objects
    edited, selected = {item for item in objects if item.mode == "EDIT"}, set(objects.selected)
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        for item in edited ^ selected:
            item.select_set(item in edited)
        bpy.ops.object.mode_set(mode="EDIT")
        for item in edited ^ selected:
            item.select_set(item in selected)


def _is_moved(shown: Shape, base: Shape) -> bool:
    if shown.positions.shape != base.positions.shape:
        return True
    gap = np.abs(shown.positions - base.positions).max(initial=0)
    return bool(gap > _UNMOVED * np.abs(base.box).max())


def _own_groups(layout: Layout) -> dict[Object, Group]:
    return {one.owner: one for one in layout.groups if one.is_own_mesh and not one.is_instance}


def _scattering(layout: Layout) -> set[Object]:
    """The objects with instances, which a cut of their base mesh could change."""
    return {one.owner for one in layout.groups if one.is_instance}


def _to_copy(objects: list[Object], notices: list[Notice]) -> tuple[list[Object], list[Object]]:
    """Those that need a copy, and those that can be cut in place."""
    layout, cache = current_layout(), MeshCache()
    copied, rest, bare = list[Object](), list[Object](), list[str]()
    own, scattering = _own_groups(layout), _scattering(layout)
    for item in objects:
        if item.type != "MESH" or item.library or not layout.is_visible(item):
            rest.append(item)
        elif item not in own or not len(own[item].mesh.polygons):
            bare.append(item.name)
        else:
            is_moved = _is_moved(cache.read(own[item]).shape, read_mesh(item.data).shape)
            is_shared = item.data.users - item.data.use_fake_user > 1
            (copied if is_moved or is_shared or item in scattering else rest).append(item)
    if bare:
        text = f"{quoted(bare)} shows no mesh of its own to cut. Realize its instances"
        if not (copied or rest):
            raise ConecastError(text)
        notices.append(Notice(Kind.LEFT_OUT, text))
    return copied, rest


class _Cut:
    """Nothing of the user's changes before `finish`."""

    def __init__(self, layout: Layout, stack: ExitStack, notices: list[Notice]) -> None:
        self._layout, self._stack, self._notices = layout, stack, notices
        self._own, self._scattering = _own_groups(layout), _scattering(layout)
        self._cache, self.bases = MeshCache(), dict[bpy.types.Mesh, BaseMesh]()
        # Whose light is asked for together. A base mesh that differs from what its object shows
        # stands in for that in a query of its own, so that it changes no other object's cut.
        self._queries: list[dict[Object, Shape]] = [{}]
        self._copied: dict[Object, BaseMesh] = {}
        self.moved: list[Object] = []

    def add(self, item: Object, as_copy: bool) -> None:
        matrix = np.array(item.evaluated_get(self._layout.depsgraph).matrix_world, np.float64)
        if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
            raise ConecastError(f'"{item.name}" has a zero or infinite scale. Clear or apply it')
        mesh = applied_mesh(item, self._layout, self._stack) if as_copy else item.data
        if mesh not in self.bases:
            self.bases[mesh] = BaseMesh(mesh, self._stack)
        base, group = self.bases[mesh], self._own.get(item)
        base.users[item] = matrix
        if as_copy:
            self._copied[item] = base
        shown = self._cache.read(group).shape if group else None
        if is_moved := not as_copy and (not shown or _is_moved(shown, base.shape)):
            self.moved.append(item)
        if not as_copy and item in self._scattering:
            text = f'The instances of "{item.name}" may follow its new faces. Turn on Cut Copy'
            self._notices.append(Notice(Kind.UNTRUE, text))
        is_same = shown and not is_moved and np.array_equal(shown.triangles, base.shape.triangles)
        shape = (
            with_materials(base.shape, mesh, self._layout.traits(group)) if group else base.shape
        )
        if as_copy or is_same:
            self._queries[0][item] = shape
        else:
            self._queries.append({item: shape})

    def _ask(self, sources: Sources, options: Options, read: Callable[[Query], None]) -> None:
        def noting(query: Query) -> None:
            read(query)
            self._notices += query.notices()

        for shapes in filter(None, self._queries):
            complete(ask(shapes, sources, options, noting, Scope.OBJECTS, shapes=shapes))

    def along_regions(self, sources: Sources, options: Options, tolerance: float) -> list[Mask]:
        lit: dict[Object, Lit] = {}
        self._ask(sources, options, lambda query: lit.update(light_on_each(query, tolerance)))
        return [
            cut_along_regions(base, [lit[item] for item in base.users if item in lit])
            for base in self.bases.values()
        ]

    def along_beams(self, sources: Sources, options: Options, tolerance: float) -> list[Mask]:
        beams: dict[Object, list[Beam]] = {}

        def read(query: Query) -> None:
            for placement in where(query.snapshot.world.first_slot >= 0):
                lights = (light for light in query.lighting.lights if light.receivers[placement])
                beams[query.snapshot.group_at(placement).owner] = [one.beam for one in lights]

        self._ask(sources, options, read)
        return [
            cut_along_beams(
                base,
                [(matrix, beam) for k, matrix in base.users.items() for beam in beams.get(k, ())],
                tolerance,
            )
            for base in self.bases.values()
        ]

    def finish(self, lit: list[Mask]) -> dict[Object, Object]:
        """Gives the copy of each original that is now hidden."""
        copies, keyed = dict[Object, Object](), set(filter(has_animated_visibility, self._copied))
        scattering = (self._scattering | keyed) & set(self._copied)
        for base in self.bases.values():
            if base.faces_cut:
                base.store()
        for item, base in self._copied.items():
            copy = put_in_place(item, base.mesh, hide=item not in scattering)
            base.users = {copy: base.users[item]}
            copies |= {} if item in scattering else {item: copy}
        bases = self.bases.values()
        select_faces(
            {next(iter(base.users)): faces for base, faces in zip(bases, lit, strict=True)}
        )
        if scattering:
            names = quoted(sorted(one.name for one in scattering))
            text = f"{names} is not hidden, as it has instances or keyed visibility"
            self._notices.append(Notice(Kind.ADVICE, text))
        return copies


def _left_uncut(work: _Cut) -> Iterator[Notice]:
    if work.moved:
        yield Notice(
            Kind.CAUSE,
            "Modifiers or shape keys move the surface of "
            f"{quoted(one.name for one in work.moved)}, "
            "but the base mesh is what was cut. Turn on Cut Copy to cut what you see",
        )
    names = {base: next(iter(base.users)).name for base in work.bases.values()}
    if failed := [base for base in names if base.faces_failed]:
        yield Notice(
            Kind.UNTRUE,
            f"{counted(sum(base.faces_failed for base in failed), 'face')} of "
            f"{quoted(names[base] for base in failed)} could not be cut. Use Merge by Distance, "
            "and cut again",
        )


def cut(
    objects: Iterable[Object], sources: Sources, options: Options, tolerance: float, copies: bool
) -> CutResult:
    """With `copies`, an object that modifiers shape is replaced by a copy that has them applied."""
    if copies and bpy.context.mode != "OBJECT":
        raise ConecastError("Cut Copy adds objects. Switch to Object Mode, or turn it off")
    objects, notices = list(objects), list[Notice]()
    copied, rest = _to_copy(objects, notices) if copies else ([], objects)
    rest = writable_if_any(rest, notices) if copied else writable(rest, notices)
    with keeping_simulations(but=rest), _object_mode(), ExitStack() as stack:
        work = _Cut(current_layout(), stack, notices)
        for item in (*rest, *copied):
            work.add(item, item in copied)
        # Without these, only the beams' surfaces part lit from dark.
        is_panoramic = any(getattr(one.data, "type", "") == "PANO" for one in sources or ())
        if (
            options.shadows
            or options.front_only
            or options.min_share
            or options.min_lux
            or is_panoramic
        ):
            lit = work.along_regions(sources, options, tolerance)
        else:
            lit = work.along_beams(sources, options, tolerance)
        notices += _left_uncut(work)
        hidden = work.finish(lit)
    faces_cut = sum(base.faces_cut for base in work.bases.values())
    return CutResult(faces_cut, sum(int(faces.sum()) for faces in lit), notices, hidden)
