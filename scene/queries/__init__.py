"""Questions about the scene: lit faces, figures, probes and frame ranges. They change nothing."""
