"""N-body snapshots as a source of gravity."""
