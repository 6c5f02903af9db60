"""The discretised physics and its classical solution. No Qiskit."""
