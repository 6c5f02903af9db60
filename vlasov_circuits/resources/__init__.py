"""Logical, physical and classical costs."""
