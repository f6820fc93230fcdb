"""Lifetime regression in the RPCs."""
