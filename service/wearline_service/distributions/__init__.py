"""The families of lifetime and waiting-time laws."""
