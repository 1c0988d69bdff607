"""Where sources should go, and which way they should point, to cover the most."""
