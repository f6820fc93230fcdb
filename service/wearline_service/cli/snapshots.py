"""The table of `evaluate --snapshots`."""

from wearline_service.cli.kinds.base import Loaded
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.reader import read_table

ROLES = (roles.AGE, roles.LEVEL, roles.OUTCOME)


def read_snapshots(path: str) -> Loaded:
    """The arguments of `wearline.snapshots`."""
    columns = roles.find_columns(read_table(path, ROLES), ROLES)
    arguments = {
        "age": columns["age"].numbers(),
        "level": columns["level"].numbers(),
        "outcome": roles.outcomes(columns["outcome"]),
    }
    return Loaded.of(arguments, columns)
