"""The readout transform, the markers and the Grover operator."""
