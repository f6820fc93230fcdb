"""Failure that depends on age and on a level that rises in jumps."""
