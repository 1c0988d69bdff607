"""A scene as arrays: shapes, their placements, and the triangles of those that touch one beam."""
