"""From one table to a decision: tries each kind of model, and recommends a policy."""
