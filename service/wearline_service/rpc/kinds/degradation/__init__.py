"""Degradation models in the RPCs."""
