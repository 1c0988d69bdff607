"""Dividing surfaces: triangles by a cone, and the plan for cutting a mesh."""
