"""Grid, scheme, force, initial state and target."""
