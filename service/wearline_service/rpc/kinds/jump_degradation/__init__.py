"""Jump degradation models in the RPCs."""
