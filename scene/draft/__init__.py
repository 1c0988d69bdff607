"""The preview's draft: beams with shadows, drawn by the GPU for each pixel."""
