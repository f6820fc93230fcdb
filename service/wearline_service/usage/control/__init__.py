"""Wear limits: what they cost, the best ones, and their replay."""
