"""Lives that each unit's covariates stretch or shorten."""
