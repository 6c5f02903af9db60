"""Hamiltonian simulation by a polynomial of a block encoding."""
