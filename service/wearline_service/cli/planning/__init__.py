"""The parts of `wearline plan`."""
