"""Blender's rules, as Cycles applies them: what renders, what blocks, and how bright a light is.

A rule belongs here if a render can confirm it. Nothing here reads geometry.
"""
