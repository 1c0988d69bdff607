"""The solids that a source fills: cones, half-spaces, balls and the beams made of them.

Also their sections with triangles, which have exact conic edges.
"""
