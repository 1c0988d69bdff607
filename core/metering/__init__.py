"""Light that a renderer samples: where to take it, how many paths to spend, and how sure it is."""
