"""The sizes that the bridge takes. docs/bridge.md lists them for operators."""

CONFIG_BYTES = 2**20
WEBHOOK_BYTES = 8 * 2**20  # As sent, and again once it is decompressed.
WEBHOOK_BRACKETS = 100_000  # Each may become an object, many times its size.
WEBHOOK_DEPTH = 32
WEBHOOK_READ_SECONDS = 10
WEBHOOKS_IN_FLIGHT = 64
BYTES_IN_FLIGHT = 32 * 2**20
RECORD_BYTES = 256 * 2**10
NAME_CHARACTERS = 1_000  # Of an alert's id, or a unit's.
ALERTS_AT_ONCE = 10_000
READINGS_AT_ONCE = 200
