"""Policies that go by time alone: age limits, block replacement and minimal repair."""
