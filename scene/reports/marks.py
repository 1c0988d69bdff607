"""What is written over a plan, as SVG: sources, the names and values of planes, and north."""

import math
from html import escape
from typing import NamedTuple

import numpy as np

from ...core.numerics.arrays import transform, unit
from ...core.numerics.types import Array, Vector
from ..queries.planes import PlaneFigures
from ..queries.requirements import QUANTITIES
from ..read.sources import Source
from ..rules.cameras import resolution_of
from .raster import Eye

# In pixels: the radius of a source's mark, and the room that a value takes.
_RADIUS, _ROOM = 11, np.array([[40], [17]])
# A source that leans less than this sine has no arrow.
_UPRIGHT = 0.05
_LONGEST_NAME, _MOST_SOURCES = 30, 300


class Marked(NamedTuple):
    """A source, as the page shows it."""

    name: str
    kind: str
    position: Vector
    # Zero if it shines all round.
    direction: Vector
    # What it gives, with its unit.
    output: str

    @classmethod
    def of(cls, source: Source, efficacy: float) -> "Marked":
        kind = "Luminaire" if source.web and source.is_light else source.kind.title()
        ahead = (
            unit(-source.item.matrix[:3, 2])
            if source.kind != "CONE"
            else unit(source.beam.to_local[2])
        )
        output = ""
        if source.kind == "CAMERA":
            camera = source.item.data
            kind = {"PERSP": f"Camera, {camera.lens:.3g} mm", "PANO": "Panoramic camera"}.get(
                camera.type, kind
            )
            output = " \u00d7 ".join(f"{side:,}" for side in resolution_of(camera)) + " px"
        if source.is_light:
            lumens = source.lumens(efficacy)
            output = (
                f"{lumens:,.{0 if lumens >= 10 else 2}f} {'lx' if source.kind == 'SUN' else 'lm'}"
            )
        return cls(source.name, kind, source.beam.apex, ahead * (kind != "Point"), output)


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    """Its end is kept, which is where Blender numbers copies."""
    return name if len(name) <= most else f"{name[: most - 9]}…{name[-8:]}"


def _text(x: float, y: float, text: str, kind: str) -> str:
    """On a pale ground, as an outline round letters does not print well."""
    half = (5 if kind in ("name", "extreme") else 4.5) * len(text) + 2
    ground = f'<rect x="{x - half:.0f}" y="{y - 8:.0f}" width="{2 * half:.0f}" height="16" rx="3"/>'
    letters = f'<text class="{kind}" x="{x:.0f}" y="{y:.0f}">{escape(text)}</text>'
    return ground * (kind != "source") + letters


def _arrow(x: float, y: float, degrees: float, start: float) -> str:
    """Along +X, turned clockwise."""
    path, place = f"M{start} -1.5h16v-4.5l12 6l-12 6v-4.5h-16z", f"translate({x:.0f} {y:.0f})"
    return f'<path class="arrow" transform="{place} rotate({degrees:.0f})" d="{path}"/>'


def source_marks(sources: list[Marked], eye: Eye, size: int) -> tuple[str, Array]:
    """And where they are. One outside the picture is dashed at its edge; a sun is on its side."""
    limits, parts, places = np.array(eye.pixels(size)), [], []
    for number, source in enumerate(sources[:_MOST_SOURCES], 1):
        way = transform(eye.axes.T, source.direction)[:2] * (1, -1)
        place = eye.sees(source.position[:, None], size)[:, 0]
        if source.kind == "Sun":
            place = limits / 2 - way * limits.max() / (np.abs(way).max() or 1)
        x, y = place.clip(_RADIUS + 1, np.maximum(limits - _RADIUS - 1, _RADIUS + 1))
        if math.hypot(*way) > _UPRIGHT:
            parts.append(_arrow(x, y, math.degrees(math.atan2(way[1], way[0])), _RADIUS))
        is_outside = source.kind != "Sun" and ((place < 0) | (place > limits)).any()
        dashes = ' stroke-dasharray="3 3"' * bool(is_outside)
        parts += [
            f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{_RADIUS}"{dashes}/>',
            _text(x, y, str(number), "source"),
        ]
        places.append((x, y))
    return "".join(parts), np.array(places).reshape(-1, 2).T


class Lettering:
    """It keeps the names and values of planes clear of each other, and of the `sources`."""

    def __init__(self, eye: Eye, size: int, sources: Array) -> None:
        self._eye, self._size, self._sources = eye, size, sources
        self._taken, self.svg = np.empty((2, 0)), ""

    def _name(self, name: str, places: Array) -> None:
        half, columns = 5 * len(name), self._eye.pixels(self._size)[0]
        top = places[0, places[1] < places[1].min() + _ROOM[1, 0]]
        x = np.clip((top.min() + top.max()) / 2, half, max(columns - half, half))
        y, along = max(places[1].min() - 22, 12), np.arange(-half + 15, half, 15)
        self.svg += _text(x, y, name, "name")
        self._taken = np.hstack([self._taken, [x + along, y + 0 * along]])

    def _value(self, place: Array, text: str, kind: str) -> bool:
        """Gives whether it had room."""
        (x, y), sources = place, self._sources
        if (beside := sources[1, (np.abs(sources.T - place) < (28, 18)).all(axis=1)]).size:
            y = beside[0] + math.copysign(20, y - beside[0] + 0.1)
        if (np.abs(self._taken - [[x], [y]]) < _ROOM).all(axis=0).any():
            return False
        self.svg += _text(x, y, text, kind)
        self._taken = np.hstack([self._taken, [[x], [y]]])
        return True

    def add(self, name: str, plane: PlaneFigures) -> bool:
        """Gives whether all its values had room. The lowest and the highest go first."""
        if not len(values := plane.values):
            return True
        places, quantity = self._eye.sees(plane.points.T, self._size), QUANTITIES[plane.quantity]
        if name:
            self._name(shortened(name), places)
        if not quantity.unit:
            return True
        # The figures of hours are not the grid's, which only has to help reading the colours.
        is_sun = plane.quantity == "HOURS"
        extremes = [int(values.argmin()), int(values.argmax())] * (not is_sun)
        cells = np.floor(places / (_ROOM * (2 if is_sun else 0.5)))
        cells = np.unique(cells, axis=1, return_index=True)[1]
        # The few that a small plane has room for would not speak for it.
        if np.ptp(places, axis=1).max() < self._size / 6 and len(cells) < len(values):
            cells = cells[:0]
        shown = sum(
            self._value(
                places[:, k], quantity.text(values[k]), "extreme" if k in extremes else "value"
            )
            for k in dict.fromkeys([*extremes, *np.sort(cells).tolist()])
        )
        # A plane that lies under this one must not write on it.
        (left, top), (right, bottom) = places.min(axis=1), places.max(axis=1)
        if (right - left) * (bottom - top) < self._size**2 / 10:
            cover = np.mgrid[left : right + 1 : _ROOM[0, 0], top : bottom + 1 : _ROOM[1, 0]]
            self._taken = np.hstack([self._taken, cover.reshape(2, -1)])
        return shown == len(values)


def north_mark(north: float, columns: int) -> str:
    """`north` is in degrees, clockwise from +Y."""
    x, y, turn = columns - 32, 32, math.radians(north)
    letter = _text(x + 23 * math.sin(turn), y - 23 * math.cos(turn), "N", "name")
    return _arrow(x, y, north - 90, -14) + letter
