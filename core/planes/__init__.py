"""Work planes: their parts that lie in the open, and the grid of points on them."""
