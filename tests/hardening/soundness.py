"""What must hold of the answer to any request at all."""

import faulthandler
import math
import re
import sys
import time
from types import SimpleNamespace

from tests.hardening.as_columns import as_rows, has_unit_columns
from wearline import unit_columns, v1
from wearline_service.errors import RefusalError
from wearline_service.numerics.cancellation import cancellable
from wearline_service.rpc.methods import METHODS
from wearline_service.rpc.stream_alerts import new_stream

DEADLINE_SECONDS = 60
_SHARE = re.compile(
    r"(.*_)?(probability|probabilities|share|auc|survival)|p_value|availability|precision|recall"
    r"|risk|accuracy|false_positive_rate|brier_score|initial|threshold"
)
_NEVER_NEGATIVE = re.compile(
    r"(.*_)?(cost_rate|hazard|downtime)|cycle_length|discounted_cost|failures_per_cycle|due_in"
    r"|median|time|standard_error|expected|latest_visit"
)
_NOT_A_NUMBER = re.compile(r"\b(nan|inf)\b")


def rpc_of(request):
    return request.DESCRIPTOR.name.removesuffix("Request")


def answer(request, seconds=DEADLINE_SECONDS):
    """The response or the refusal, in process. Work that passes the deadline raises."""
    rpc, end = rpc_of(request), time.thread_time() + seconds
    method = new_stream() if rpc == "StreamAlerts" else METHODS[rpc]
    # The server asks these of a request before anything has checked it.
    method.model_kind(request)
    method.is_quick(request)
    # Work that never reaches a checkpoint can only be stopped by ending the process.
    faulthandler.dump_traceback_later(10 * DEADLINE_SECONDS, exit=True, file=sys.__stderr__)
    try:
        with cancellable(SimpleNamespace(is_set=lambda: time.thread_time() > end)):
            return method.handle(request)
    except RefusalError as refusal:
        return refusal
    finally:
        faulthandler.cancel_dump_traceback_later()


def faults(request, outcome):
    """What is wrong with a response or a refusal, in words."""
    if isinstance(outcome, RefusalError):
        return list(_misplaced(request, outcome.field))
    if has_unit_columns(request):
        return _faults_of_columns(request, outcome)
    return list(_faults_within(request, outcome, rpc_of(request)))


def _faults_of_columns(request, response):
    """Columns must get the answer that the same units get as rows."""
    rows, got = as_rows(request), type(response)()
    got.CopyFrom(response)
    if isinstance(request, v1.UpdatePosteriorRequest):
        unit_columns.add_update_rows(response.columns, got)
    else:
        unit_columns.add_forecast_rows(response.columns, got)
    got.ClearField("columns")
    expected = answer(rows)
    return faults(rows, got) if got == expected else [f"Columns get {got}, but rows {expected}"]


def _faults_within(request, message, path):
    if isinstance(message, v1.ItemError):
        yield from _misplaced(request, message.field)
    if isinstance(message, v1.Warning) and _NOT_A_NUMBER.search(message.message):
        yield f"{path} says: {message.message}"
    for field, value in message.ListFields():
        place = f"{path}.{field.name}"
        for item in value if field.is_repeated else [value]:
            if field.message_type:
                yield from _faults_within(request, item, place)
            elif isinstance(item, float) and not _in_range(place, item):
                yield f"{place} is {item!r}"


def _in_range(place, number):
    if place.endswith("degradation.sensors.share"):  # One that cancels noise can be below 0.
        return math.isfinite(number)
    name = re.sub(r"\.(value|lower|upper)$", "", place).rpartition(".")[2]
    if _SHARE.fullmatch(name):
        return 0 <= number <= 1
    return math.isfinite(number) and (number >= 0 or not _NEVER_NEGATIVE.fullmatch(name))


def _misplaced(request, path):
    if not _exists(request, path):
        yield f"{rpc_of(request)} refuses '{path}', which is not in the request"


def _exists(request, path):
    """An unset field counts, since its absence may be the fault. A row past the end does not."""
    found = request
    for step in path.split("."):
        name, _, row = step.removesuffix("]").partition("[")
        descriptor = getattr(found, "DESCRIPTOR", None)
        if descriptor is None or name not in {
            *descriptor.fields_by_name,
            *descriptor.oneofs_by_name,
        }:
            return False
        found = getattr(found, name, None)
        if row:
            if not (row.isdigit() and hasattr(found, "append") and int(row) < len(found)):
                return False
            found = found[int(row)]
    return True
