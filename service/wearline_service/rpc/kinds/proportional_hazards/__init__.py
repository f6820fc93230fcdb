"""Proportional hazards models in the RPCs."""
