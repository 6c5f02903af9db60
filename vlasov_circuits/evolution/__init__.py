"""Hamiltonian simulation on any block encoding."""
