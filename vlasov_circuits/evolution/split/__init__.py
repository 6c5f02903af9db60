"""The spectral scheme's evolution: drifts and kicks, each a Fourier transform and a phase."""
