"""The Wearline service: models, their RPC handlers, the server and the command line."""
