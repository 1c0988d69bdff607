"""The Cycles method: a private copy of the scene, and bakes that take the light at points in it."""
