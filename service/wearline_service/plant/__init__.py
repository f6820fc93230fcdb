"""A whole plant's plan: when to do each job, what that costs, and the spares that it needs."""
