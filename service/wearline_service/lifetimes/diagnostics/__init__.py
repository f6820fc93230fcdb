"""Checks of a lifetime fit against its data."""
