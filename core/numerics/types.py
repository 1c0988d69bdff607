"""Names for arrays that state their shape and meaning, and the small tuples that many files share.

Inside the core, vectors are stored coordinate first, so that each coordinate is one contiguous run.
The last axis, n, counts the items. Plain `Array` is for helpers that take any shape, and for the
public functions, whose docstrings give theirs.
"""

from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# (n,): a number, a truth value, or an integer index or count for each item.
Values: TypeAlias = Array
Mask: TypeAlias = Array
Indices: TypeAlias = Array
# (3,) and (3, n): points or directions.
Vector: TypeAlias = Array
Vectors: TypeAlias = Array
# (3 corners, n): barycentric weights.
Weights: TypeAlias = Array
# (3 corners, 3 coordinates, n): triangles by position.
Corners: TypeAlias = Array
# (2 ends, 3 coordinates, n): line segments by position.
Segments: TypeAlias = Array
# (3 coordinates, k, n): k points for each item, such as the corners of a box.
PointSets: TypeAlias = Array
# (3 corners, n) and (2 ends, n): triangles and edges by vertex number.
Triangles: TypeAlias = Array
Edges: TypeAlias = Array
# (3, 3) or (4, 4), and (n, 4, 4).
Matrix: TypeAlias = Array
Matrices: TypeAlias = Array
# (k, 4): inside is ax + by + cz + d <= 0.
Planes: TypeAlias = Array
# (n,) complex: points x + iy of a view, in single precision.
ViewPoints: TypeAlias = Array
# (n,) complex: points u + iv of triangles, each (1-u-v) p0 + u p1 + v p2.
Places: TypeAlias = Array
# (5, n): left, right, bottom and top in a view, then the greatest inverse depth.
Bounds: TypeAlias = Array
# (3 edges, 3 coefficients, n): a triangle's edges in a view, as ax + by + c >= 0.
EdgeLines: TypeAlias = Array


class Mesh(NamedTuple):
    vertices: Vectors
    triangles: Triangles


class Interval(NamedTuple):
    """A range for each item, such as of t along a line. It is empty where low > high."""

    low: Values
    high: Values


class Pairs(NamedTuple):
    """Each pair is an item of a first list and one of a second, by number."""

    first: Indices
    second: Indices


class Contact(NamedTuple):
    """Which items touch a solid, and which are wholly inside it."""

    touch: Mask
    inside: Mask


class Sizes(NamedTuple):
    areas: Values
    centroids: Vectors
