"""Arithmetic, lookups, rotations and the QFT. No physics."""
