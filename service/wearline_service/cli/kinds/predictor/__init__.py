"""A predictor of failures, fitted to past alerts or to labelled readings."""
