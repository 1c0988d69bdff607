"""Questions about the scene: lit faces, figures, pictures, probes, frames. They change nothing."""
