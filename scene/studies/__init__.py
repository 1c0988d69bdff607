"""Longer questions of a scene: hours of sun, faces never seen, and where sources should go."""
