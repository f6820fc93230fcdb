"""Replacement by condition: the rules, their exact cost, and the best of them."""
