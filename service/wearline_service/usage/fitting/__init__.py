"""Fitting a usage wear model to an event log."""
