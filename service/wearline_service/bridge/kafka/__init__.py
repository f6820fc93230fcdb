"""Alerts and readings from topics, and decisions to topics. Needs the extra `kafka`."""
