"""What every model's policies share: costs, cycles and their performance."""
