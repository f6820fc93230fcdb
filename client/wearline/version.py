"""The release number, shared by the client and the service."""

__version__ = "0.1.0"
