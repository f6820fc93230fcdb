"""Fitting a Weibull hazard with covariates, and the chain that those follow, to histories."""
