"""Reads work orders, and the tables that go with them."""
