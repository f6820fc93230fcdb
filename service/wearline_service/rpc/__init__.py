"""Protobuf messages to model types and back: one handler for each RPC."""
