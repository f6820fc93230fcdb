"""The gRPC server: workers, admission, metrics and logs."""
