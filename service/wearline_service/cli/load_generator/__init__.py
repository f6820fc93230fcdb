"""The load generator: calls with known answers, their pacing, and the report."""
