"""Wear of any shape, seen through one signal or many sensors."""
