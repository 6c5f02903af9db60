"""The classical solver of each scheme."""
