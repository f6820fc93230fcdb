"""What results are made of: typed, read-only views of messages."""
