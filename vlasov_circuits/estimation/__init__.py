"""The estimators' statistics. Nothing here imports Qiskit."""
