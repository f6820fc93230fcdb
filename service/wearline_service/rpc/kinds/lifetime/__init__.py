"""Lifetime models in the RPCs."""
