"""The Cycles method: save a copy of the file, and have a second Blender take the light in it."""
