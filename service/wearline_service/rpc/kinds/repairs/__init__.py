"""Repaired machines in the RPCs."""
