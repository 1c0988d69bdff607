"""Results back into Blender: selections, colours, attributes, cuts and new objects."""
