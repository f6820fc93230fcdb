"""Turns work orders into lives, with no call to the service."""
