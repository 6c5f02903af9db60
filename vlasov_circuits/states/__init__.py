"""The initial states."""
