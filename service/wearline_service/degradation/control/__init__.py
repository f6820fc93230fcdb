"""Replacement by risk, priced on the paths that a model keeps."""
