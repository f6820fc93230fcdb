"""The forms of wear. Each turns the traces of units into quantiles of their remaining lives."""
