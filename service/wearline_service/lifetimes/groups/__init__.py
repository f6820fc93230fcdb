"""Lifetime laws of many groups, fitted at once: each alone, or pooled."""
