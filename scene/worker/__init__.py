"""What runs in the second Blender: it opens a copy of the file, and bakes light at points in it.

That process may change anything. It imports little of the package, so that it starts quickly.
"""
