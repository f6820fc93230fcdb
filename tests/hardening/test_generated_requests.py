"""Whatever the request, it gets a sound answer or a refusal that names one of its fields."""

import grpc
import pytest
from google.protobuf import text_format
from hypothesis import given, note

from tests.hardening.mutations import mutants
from tests.hardening.seeds import KINDS, column_seeds, seeds
from tests.hardening.soundness import DEADLINE_SECONDS, answer, faults, rpc_of
from tests.support.fuzzing import LENGTH, fuzzed
from wearline import v1
from wearline.v1 import service_pb2
from wearline_service.errors import RefusalError
from wearline_service.rpc.status import status_of


def options(message, oneof):
    return [field.name for field in message.DESCRIPTOR.oneofs_by_name[oneof].fields]


SUBJECTS = [
    *(("FitModel", data) for data in options(v1.FitModelRequest, "data")),
    *(
        (rpc, kind)
        for rpc in ("OptimizePolicy", "EvaluatePolicy")
        for kind in options(v1.Model, "kind")
    ),
    *((rpc, kind) for rpc in ("UpdatePosterior", "ForecastFleet") for kind in KINDS),
    ("PlanWork", "lifetime"),
    ("PlanWork", "others"),
    ("FitGroups", "groups"),
    ("OptimizeGroups", "groups"),
    ("EvaluateAlert", "alerts"),
    ("StreamAlerts", "alerts"),
]


def show(request):
    note(text_format.MessageToString(request, as_one_line=True, use_short_repeated_primitives=True))


def test_the_seeds_cover_the_contract():
    service = service_pb2.DESCRIPTOR.services_by_name["MaintenanceService"]
    assert set(seeds()) == set(SUBJECTS)
    assert {rpc for rpc, _ in SUBJECTS} == set(service.methods_by_name)
    evaluated = [seeds()[subject] for subject in SUBJECTS if subject[0] == "EvaluatePolicy"]
    rules = {request.policy.WhichOneof("rule") for requests in evaluated for request in requests}
    assert rules == set(options(v1.Policy, "rule"))


@pytest.mark.parametrize(("rpc", "kind"), SUBJECTS)
def test_any_request_in_process(request, rpc, kind):
    if LENGTH == 1:
        request.getfixturevalue("coarse")
    passed = set()
    assert not isinstance(answer(seeds()[rpc, kind][0]), RefusalError)

    @fuzzed(6 if rpc == "ForecastFleet" or kind == "usage_wear" else 14, f"{rpc} {kind}")
    @given(mutants(seeds()[rpc, kind]))
    def check(request):
        if (sent := request.SerializeToString()) not in passed:
            show(request)
            assert not faults(request, answer(request))
            passed.add(sent)

    check()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rpc", ["UpdatePosterior", "ForecastFleet"])
def test_any_columns_of_units_are_answered_as_their_rows(coarse, rpc, kind):
    assert not isinstance(answer(column_seeds(rpc, kind)[-1]), RefusalError)

    @fuzzed(6 if rpc == "ForecastFleet" else 30, f"{rpc} {kind} columns")
    @given(mutants(column_seeds(rpc, kind), within="columns"))
    def check(request):
        show(request)
        assert not faults(request, answer(request))

    check()


@pytest.mark.parametrize("rpc", sorted({rpc for rpc, _ in SUBJECTS}))
def test_the_server_says_the_same(stub, rpc):
    @fuzzed(3 if rpc in ("ForecastFleet", "PlanWork") else 7, rpc)
    @given(mutants([seed for key in SUBJECTS if key[0] == rpc for seed in seeds()[key]]))
    def check(request):
        show(request)
        expected = answer(request)
        if isinstance(expected, RefusalError):
            with pytest.raises(grpc.RpcError) as caught:
                over_the_socket(stub, request)
            status = status_of(expected, request_id="")
            assert (caught.value.code(), caught.value.details()) == (status.code, status.message)
        else:
            assert not faults(request, over_the_socket(stub, request))

    check()


def over_the_socket(stub, request):
    if isinstance(request, v1.StreamAlertsRequest):
        (response,) = stub.StreamAlerts(iter([request]), timeout=DEADLINE_SECONDS)
        return response
    return getattr(stub, rpc_of(request))(request, timeout=DEADLINE_SECONDS)
