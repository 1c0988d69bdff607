"""Random nests of instancers, switches and linking, over a floor under a sun."""

import os

import bpy

import stage

SIZE, SPAN = 48, 24


def seeds(count):
    return range(int(os.environ.get("CONECAST_RANDOM_SCENES", count)))


class Builder:
    """Every plate lies over the middle of a pixel, and every step moves it by whole pixels."""

    def __init__(self, rng):
        self.rng, self.objects, self.collections = rng, [], []

    def chance(self, share):
        return bool(self.rng.random() < share)

    def place(self):
        return (*self.rng.integers(-4, 5, 2).astype(float), 0)

    def collection(self, depth, parent=None):
        made = stage.collection("Parts", False)
        made.hide_render = self.chance(0.12)
        if parent:
            parent.children.link(made)
        self.collections.append(made)
        for _ in range(2):
            self.thing(depth, made)
        if not parent and self.chance(0.3):
            self.collection(depth, made)
        return made

    def plate(self, home):
        item = stage.grid("Plate", 1, 0.6, select=False, at=self.place(), collection=home)
        if self.chance(0.15):
            [
                lambda: stage.material(item, Alpha=0),
                lambda: stage.material(item, "BsdfTransparent"),
                lambda: setattr(stage.material(item, Alpha=0), "use_transparent_shadow", False),
            ][self.rng.integers(3)]()
        return item

    def thing(self, depth, home):
        kind, item = self.rng.integers(7) if depth else 0, self.plate(home)
        loose = stage.collection("Loose", False)
        if kind == 1:
            bpy.data.objects.remove(item)
            item = stage.instancer(self.collection(depth - 1), at=self.place(), collection=home)
        elif kind in (2, 3):
            add, source, finish = stage.nodes(item)
            if kind == 2:
                info = add(
                    "ObjectInfo", Object=self.thing(depth - 1, loose), **{"As Instance": True}
                )
            else:
                info = add(
                    "CollectionInfo",
                    Collection=self.collection(depth - 1),
                    **{"Separate Children": self.chance(0.5)},
                )
            moved = add("Transform", Translation=self.place())
            info.id_data.links.new(info.outputs[-1 if kind == 3 else "Geometry"], moved.inputs[0])
            joined = add("JoinGeometry", moved)
            info.id_data.links.new(source.outputs[0], joined.inputs[0])
            finish(joined)
        elif kind in (4, 5):
            if kind == 4:
                stage.emit(item, self.thing(0, loose))
                item.particle_systems[0].settings.emit_from = "FACE"
                item.particle_systems[0].settings.count = 1
                item.particle_systems[0].settings.userjit = 1
                item.particle_systems[0].settings.use_global_instance = True
            else:
                item.instance_type, self.thing(0, home).parent = "FACES", item
            item.show_instancer_for_render = self.chance(0.5)
        item.hide_render, item.visible_shadow = self.chance(0.15), not self.chance(0.1)
        self.objects.append(item)
        return item

    def linking(self, extra=()):
        made = stage.collection("Links", False)
        for item in dict.fromkeys(
            [
                *(self.objects[k] for k in self.rng.integers(len(self.objects), size=3)),
                *(one for one in extra if self.chance(0.5)),
            ]
        ):
            made.objects.link(item)
        if self.chance(0.5):
            made.children.link(self.collections[self.rng.integers(len(self.collections))])
        for entry in (*made.collection_objects, *made.collection_children):
            entry.light_linking.link_state = "INCLUDE" if self.chance(0.4) else "EXCLUDE"
        return made


def build(builder):
    rng, scene = builder.rng, bpy.context.scene
    first, second = (builder.collection(2, scene.collection) for _ in range(2))
    if builder.chance(0.5):
        second.objects.link(next(item for item in first.objects if not item.parent))
    if builder.chance(0.3):
        bpy.context.view_layer.layer_collection.children[second.name].exclude = True
    if builder.chance(0.4):
        scene.background_set = bpy.data.scenes.new("Set")
        builder.collection(1, scene.background_set.collection)
    # The same parts again, by another way.
    stage.instancer(builder.collections[rng.integers(len(builder.collections))], at=builder.place())
    floor, sun = stage.grid(cuts=1, size=2 * SPAN, at=(0.5, 0.5, -2)), stage.spot(kind="SUN")
    sun.data.energy, sun.data.angle = 1, 0
    if builder.chance(0.4):
        sun.light_linking.blocker_collection = builder.linking()
    if builder.chance(0.15):
        sun.light_linking.receiver_collection = builder.linking([floor])
    if builder.chance(0.4):
        stage.spot("Other", (99, 0, 9)).light_linking.blocker_collection = builder.linking()
    camera = stage.camera((0.5, 0.5, -1), (0.5, 0.5, -2), "ORTHO")
    camera.rotation_euler, camera.data.ortho_scale = (0, 0, 0), SIZE
    return floor, sun
