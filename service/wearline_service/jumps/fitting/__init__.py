"""Fitting a jump degradation model to histories."""
