"""Blender's data to arrays, by Cycles' rules. Nothing here writes to the user's data."""
