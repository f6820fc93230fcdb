"""Cross-validation of a fit, written once for every kind of model."""
