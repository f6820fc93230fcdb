"""Wear that is consumed at a rate that depends on how the machine is used."""
