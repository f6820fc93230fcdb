"""What to do about an alert that may be false."""
