"""Problem and options to error budget, block tree and circuits."""
