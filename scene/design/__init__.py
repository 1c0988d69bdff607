"""Add what a lighting design needs to the scene: work planes and luminaires."""
