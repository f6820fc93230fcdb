"""How a stored example is laid out, put to use, and compared with today's answer.

An example holds a model, and may hold a policy and a condition, each as JSON and as binary in
base64. Its `calls` hold the rest of each request, and the answer that was given.
"""

import math
from pathlib import Path

from google.protobuf.json_format import MessageToDict, ParseDict

from wearline import v1

STORED = Path(__file__).with_name("stored")
MESSAGES = STORED / "messages"
FILES = STORED / "files"
TYPES = {"model": v1.Model, "policy": v1.Policy, "condition": v1.Condition}

# Each writes the file of its name in FILES, from those before it.
_COSTS = "--preventive-cost 1 --corrective-cost 5"
COMMANDS = {
    "fit": "fit lifetimes.csv --family weibull",
    "optimize": f"optimize fit.json {_COSTS}",
    "evaluate": f"evaluate fit.json optimize.json {_COSTS}",
    "update": "update fit.json fleet.csv --policy optimize.json",
    "update-again": "update fit.json later.csv --policy optimize.json --conditions update.json",
    "forecast": f"forecast fit.json --conditions update.json --policy optimize.json {_COSTS} "
    "--period 10 --periods 2",
    "alert": "alert --probability 0.7 --remaining-life update.json --unit a "
    "--time-to-visit uniform:low=1,high=3 --corrective-cost 5 --proactive-cost 1",
    "fit-groups": "fit groups.csv --by part --family weibull --pool",
    "optimize-groups": f"optimize fit-groups.json {_COSTS} --year 365",
    "alert-by-score": "alert --score 1 --model saved-alert-history.json",
}

# Wording, advice and the grids behind an answer may change. So may what is simulated.
_FREE = {"warnings", "distribution", "life", "warning_line"}
_SIMULATED = {"spares", "total_spares", "lower", "upper"}


def tolerance(call):
    """A cost is flat near its optimum, so rounding moves the best setting more than a figure."""
    return 1e-3 if call in ("OptimizePolicy", "optimize", "optimize-groups") else 1e-6


def as_dict(message):
    return MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


def figures(answer, free=_FREE):
    """The part of an answer that later releases must repeat."""
    if isinstance(answer, list):
        return [figures(item, free) for item in answer]
    if not isinstance(answer, dict):
        return answer
    if "period_end" in answer:
        free = free | _SIMULATED
    return {key: figures(value, free) for key, value in answer.items() if key not in free}


def ask(stub, rpc, rest, messages):
    """The answer to the request `rest`, once the example's messages are in their places."""
    request = ParseDict(rest, getattr(v1, f"{rpc}Request")())
    getattr(request, "problem", request).model.CopyFrom(messages["model"])
    if hasattr(request, "policy"):
        request.policy.CopyFrom(messages["policy"])
    for unit in getattr(request, "units", ()):
        unit.condition.CopyFrom(messages["condition"])
    return as_dict(getattr(stub, rpc)(request, timeout=60))


def differences(old, new, rel, path=""):
    """Where `new` lacks or contradicts `old`. It may hold more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        pairs = [(value, new.get(key), f"{path}.{key}") for key, value in old.items()]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = [(value, new[row], f"{path}[{row}]") for row, value in enumerate(old)]
    else:
        are_numbers = isinstance(old, float) and isinstance(new, float)
        same = math.isclose(old, new, rel_tol=rel, abs_tol=rel / 1e3) if are_numbers else old == new
        return [] if same else [f"{path} was {old!r}, and is {new!r}"]
    return [found for was, now, place in pairs for found in differences(was, now, rel, place)]
