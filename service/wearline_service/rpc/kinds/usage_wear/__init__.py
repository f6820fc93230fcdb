"""Usage wear models in the RPCs."""
