"""Fitting a Wiener degradation model to paths."""
