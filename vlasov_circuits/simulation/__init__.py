"""Runs on Aer, and the verifier."""
