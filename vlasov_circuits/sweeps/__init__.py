"""Estimates or runs over a grid of settings."""
