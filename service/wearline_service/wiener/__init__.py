"""Failure when a measured signal, drifting with noise, reaches a level."""
