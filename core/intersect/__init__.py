"""The five tests from the papers, one file for each pair of shapes.

They work pair by pair, and know nothing of meshes or shadows.
"""
