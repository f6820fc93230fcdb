"""Machines that are repaired after each failure, and so have a virtual age."""
