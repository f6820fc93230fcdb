"""Failure that depends on age alone."""
