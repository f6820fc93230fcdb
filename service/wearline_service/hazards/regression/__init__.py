"""Fitting a Weibull hazard with covariates to histories, and checking the fit."""
