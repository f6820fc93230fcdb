"""What a fleet of units will need, period by period."""
