"""Learning a degradation model from the readings of many units."""
