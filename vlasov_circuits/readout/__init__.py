"""From the evolved state to the power spectrum."""
