"""Problem files, arrays and cosmology data, read into a model."""
