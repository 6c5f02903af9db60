"""The ways to evolve a state, behind one interface."""
