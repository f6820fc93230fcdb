"""The ways in which a request can be refused. `rpc.status` maps them to gRPC statuses."""

from types import TracebackType


class PlacedError(Exception):
    """What stopped a request, placed at the field that caused it."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field, problem)
        self.field = field
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.field}: {self.problem}" if self.field else self.problem


class RefusalError(PlacedError):
    """A fault of the request, or of one of its units, candidates or folds."""


class InvalidInputError(RefusalError):
    """The request is malformed, or past a stated limit."""


class UnidentifiableError(RefusalError):
    """The request is well formed, but its data cannot identify the model."""


class TooCostlyError(PlacedError):
    """The whole call needs more time or memory than this server gives one."""


class AbandonedError(Exception):
    """The caller cancelled the call or its deadline passed, so the work stopped."""


class Within:
    """Puts `path` before the field of any refusal raised inside.

    Code then names only the fields that it knows: `age[3]` becomes `lifetimes.age[3]`.
    """

    def __init__(self, path: str) -> None:
        self._path = path

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, PlacedError):
            error.field = f"{self._path}.{error.field}" if error.field else self._path
