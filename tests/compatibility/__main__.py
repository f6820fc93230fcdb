"""Adds the examples and public names that are missing. It never rewrites or removes one."""

import json
from base64 import b64encode
from contextlib import chdir

import grpc
from google.protobuf.json_format import MessageToDict, ParseDict

import wearline
from tests.cli.running import run
from tests.compatibility import names, recipes
from tests.compatibility.examples import COMMANDS, FILES, MESSAGES, ask, figures
from tests.support.api import Api
from wearline import v1
from wearline.v1.service_pb2_grpc import MaintenanceServiceStub
from wearline_service.server.local import local_server


def example(stub, recipe):
    model = v1.Problem(model=recipe.model).model
    messages, calls = {"model": model}, []

    def record(rpc, rest):
        answer = figures(ask(stub, rpc, rest, messages))
        assert "error" not in json.dumps(answer), answer
        calls.append({"rpc": rpc, "request": rest, "answer": answer})
        return answer

    problem, policy = {"problem": recipes.problem_for(model)}, recipe.policy
    if policy is None:
        best = record("OptimizePolicy", problem)
        policy = best["policy"]
        # A table's rows are the solver's choice. Its worth is compared instead.
        best["policy"] = {"boundary": {}} if "boundary" in policy else policy
    messages["policy"] = ParseDict(policy, v1.Policy())
    record("EvaluatePolicy", problem)
    if model.HasField("predictor"):
        record("EvaluateAlert", recipes.alerts_for(model))
    elif "block" not in policy:  # A block policy says nothing of one unit.
        units = [recipe.unit or recipes.unit_for(model)]
        condition = Api(stub).call("UpdatePosterior", model=model, units=units).units[0].condition
        messages["condition"] = condition
        later = [] if condition.failed else [{"age": condition.age + more} for more in (0.5, 12)]
        record("UpdatePosterior", {"units": [{}, *later], "risk_horizon": 2})
    stored = {
        role: {"json": MessageToDict(each), "binary": b64encode(each.SerializeToString()).decode()}
        for role, each in messages.items()
    }
    return stored | {"calls": calls}


def laid_out(document):
    """JSON with a line for each form of a message, and for each call."""
    parts = []
    for key, value in document.items():
        if isinstance(value, list):
            lines, (opens, closes) = map(json.dumps, value), "[]"
        else:
            lines, (opens, closes) = (
                (json.dumps(dict([each]))[1:-1] for each in value.items()),
                "{}",
            )
        parts.append(f'  "{key}": {opens}\n    ' + ",\n    ".join(lines) + f"\n  {closes}")
    return "{\n" + ",\n".join(parts) + "\n}\n"


def is_missing(path):
    if not path.exists():
        print(f"Adding {path.parent.name}/{path.name}")
        path.parent.mkdir(parents=True, exist_ok=True)
    return not path.exists()


def add_examples(stub):
    fitted = recipes.fits(stub)
    for name, recipe in recipes.recipes(fitted).items():
        if is_missing(path := MESSAGES / f"{name}.json"):
            path.write_text(laid_out(example(stub, recipe)))
    for name, fit in fitted.items():
        if is_missing(path := FILES / f"saved-{name}.json"):
            wearline.Fit(fit).save(path)
    for name, text in recipes.tables().items():
        if is_missing(path := FILES / name):
            path.write_text(text)
    with chdir(FILES):
        for name, line in COMMANDS.items():
            if is_missing(path := FILES / f"{name}.json"):
                run(f"{line} --out {path.name}")


if __name__ == "__main__":
    with local_server() as server, grpc.insecure_channel(server.target) as channel:
        add_examples(MaintenanceServiceStub(channel))
        names.add_to_listing(names.current(server))
