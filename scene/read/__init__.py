"""Blender's data to arrays, by the rules in rules/. Nothing here writes to the user's data."""
