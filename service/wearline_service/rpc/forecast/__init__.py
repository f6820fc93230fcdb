"""The parts of ForecastFleet that serve every kind of model."""

USER = "a fleet forecast"
