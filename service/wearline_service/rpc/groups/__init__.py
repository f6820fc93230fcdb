"""The parts of FitGroups and OptimizeGroups that serve every kind of model."""
