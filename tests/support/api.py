"""Calls the running service with requests written as plain dicts."""

import grpc
import numpy as np
import pytest
from google.protobuf import json_format

from wearline import v1


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value


class Api:
    def __init__(self, stub):
        self._stub = stub

    def call(self, rpc, **fields):
        request = getattr(v1, f"{rpc}Request")(**plain(fields))
        return getattr(self._stub, rpc)(request, timeout=60)

    def call_json(self, rpc, document):
        request = json_format.ParseDict(document, getattr(v1, f"{rpc}Request")())
        return getattr(self._stub, rpc)(request, timeout=60)

    def refusal(self, rpc, status="INVALID_ARGUMENT", **fields):
        """The message of a call that must fail with this status."""
        with pytest.raises(grpc.RpcError) as caught:
            self.call(rpc, **fields)
        assert caught.value.code().name == status, caught.value.details()
        return caught.value.details()


def warning_codes(message):
    names = (v1.WarningCode.Name(warning.code) for warning in message.warnings)
    return {name.removeprefix("WARNING_CODE_") for name in names}


def outcomes(failed):
    return np.where(failed, v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_SURVIVED)
