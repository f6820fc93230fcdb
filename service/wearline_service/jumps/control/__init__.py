"""Replacement by age and level: the rules, their exact cost, and the best of them."""
