"""Wiener degradation models in the RPCs."""
