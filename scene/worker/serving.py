"""Answer the first Blender's requests, one after the other."""

import traceback
from collections.abc import Iterable
from pathlib import Path

from .gauge import Gauge
from .glass import let_light_through
from .inventory import take_inventory
from .messages import Bake, Baked, Failed, Opened, Scene, read, reply_to, write
from .missing import missing_files
from .restoring import flatten_displacement, in_context, open_copy, restore
from .settings import set_up_cycles, use_gpu
from .switches import Switches
from .volumes import open_way_through_volumes


class _Studio:
    """The copy, ready for any number of bakes."""

    def __init__(self, request: Scene) -> None:
        self._scene, self._layer = scene, layer = open_copy(request)
        with in_context(scene, layer):
            set_up_cycles(scene, layer)
            notices = use_gpu(scene, request.gpu)
            notices += restore(request)
            things = take_inventory()
            notices += missing_files(request)
            notices += flatten_displacement(things, request.surfaces)
            notices += let_light_through(things, request)
            self._switches = switches = Switches(request, things)
            self._gauge = Gauge(request.linked, open_way_through_volumes(things))
        self.opened = Opened(notices, switches.has_glow, switches.has_sky, switches.sky_varies)

    def bake(self, request: Bake) -> Baked:
        with in_context(self._scene, self._layer):
            self._switches.turn_on(request.shining)
            return Baked(self._gauge.read(request))


def serve(requests: Iterable[Path]) -> None:
    studio: _Studio | None = None
    for path in requests:
        reply: Opened | Baked | Failed
        try:
            request = read(path)
            if studio and isinstance(request, Bake):
                reply = studio.bake(request)
            else:
                studio = _Studio(request)
                reply = studio.opened
        except Exception as error:
            reply = Failed(str(error).strip() or type(error).__name__, traceback.format_exc())
        write(reply_to(path), reply)
