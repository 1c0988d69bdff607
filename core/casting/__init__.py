"""Many rays against many triangles.

Rays from one origin are swept over a projection; others go down a tree of boxes.
"""
