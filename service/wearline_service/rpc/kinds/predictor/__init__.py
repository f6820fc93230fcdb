"""Predictors in the RPCs."""
