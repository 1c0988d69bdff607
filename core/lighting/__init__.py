"""Lights on a world: which faces they reach, how much of each, and how brightly."""
