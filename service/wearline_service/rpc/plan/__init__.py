"""The parts of PlanWork."""

USER = "a plan"
