"""Raw readings of a level that rises in jumps."""

from wearline_service.cli.kinds.base import Kind
from wearline_service.cli.kinds.wiener import READINGS

KIND = Kind("jumps", model_field="jump_degradation", update=READINGS)
