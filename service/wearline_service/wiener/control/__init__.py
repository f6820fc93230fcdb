"""Replacement by the level of the signal: the rules, their cost, and the best of them."""
