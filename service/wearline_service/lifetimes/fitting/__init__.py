"""The likelihoods of the lifetime families, and the ways of maximising them."""
