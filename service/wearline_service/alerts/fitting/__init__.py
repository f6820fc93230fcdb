"""Fitting a predictor to past alerts or to labelled cases."""
