"""Results back into Blender: selections, colours, attributes, maps and new objects."""
