"""How a diagnostic says that it has no result."""


class NotComputableError(Exception):
    """This data cannot give the figure. The message is a clause that says why."""
