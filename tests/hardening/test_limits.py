"""Each limit on a request, just above and just below. tests/server has those on connections."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import wearline
from tests.hardening import sized_requests as of
from tests.hardening.drawn import draw, item_errors, request, weibull
from tests.hardening.limit_cases import CASES
from tests.support.api import warning_codes
from wearline_service import limits

ROOT = Path(__file__).parents[2]
CONSTANTS = {name: value for name, value in vars(limits).items() if name.isupper()}
LONGEST_GAP = 0.1
MOST_MEGABYTES = 512


def refusal(client, message):
    try:
        [error] = item_errors(client.call(message))
    except wearline.InvalidArgumentError as whole:
        return whole.field, str(whole)
    return error.field, error.message


def first_of_its_limit(name):
    return name == next(other for other in CASES if CASES[other].limit == CASES[name].limit)


# A large request is slow even to build, so CI tries one for each limit.
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.limits)
        if case.heavy and case.most >= 10_000 and not first_of_its_limit(name)
        else name
        for name, case in CASES.items()
    ],
)
def test_a_request_past_a_limit_is_refused_by_name(client, name):
    field, message = refusal(client, CASES[name].above())
    assert CASES[name].field in field, message
    assert re.search(r"limit|Give a number from|more than|over", message), message


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if not case.heavy])
def test_a_request_at_a_limit_is_served(client, name):
    response = client.call(CASES[name].below())
    assert response.ByteSize()
    assert not item_errors(response)


@pytest.mark.limits
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.heavy])
def test_a_large_request_at_a_limit_is_served_and_can_be_cancelled(name):
    from tests.hardening import capped

    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([capped.__name__])
    with ProcessPoolExecutor(1, context) as pool:
        served = pool.submit(capped.serve, name).result()
    print(f"\n{name}: {served}")
    assert not served.errors
    assert max(served.request_bytes, served.response_bytes) <= limits.MESSAGE_BYTES
    assert served.megabytes <= MOST_MEGABYTES
    assert served.gap < LONGEST_GAP, served.where


def test_an_update_stops_once_its_answers_cannot_be_sent(client):
    units = [{}] * (limits.MESSAGE_BYTES // (16 * limits.TABLE_POINTS) + 10)
    model = of.tabulated(limits.TABLE_POINTS)
    field, message = refusal(client, request("UpdatePosterior", model=model, units=units))
    assert field == "units"
    assert f"{limits.MESSAGE_BYTES:,}" in message


@pytest.mark.parametrize("past", [False, True])
def test_past_these_limits_an_answer_has_a_warning(client, past):
    table = {"age": np.exp(of.noise(limits.SHAPIRO_WILK_UNITS + past))}
    table |= {"outcome": [1] * table["age"].size, "diagnostics": {"replicates": 0}}
    shape = client.call(of.fit(lifetimes=table)).lifetime.diagnostics.sample_shape
    assert shape.HasField("shapiro_wilk") != past

    level = {"constant": {"value": limits.EXACT_LEVELS + (5 if past else -5)}}
    laws = {"interarrival": weibull(2, 1), "jump_size": {"geometric": {"p": 0.05}}}
    answer = client.call(of.optimize({"jump_degradation": laws | {"failure_level": level}}))
    assert ("COARSE_GRID" in warning_codes(answer)) == past

    model = draw("hazards").model
    model["proportional_hazards"] |= {"shape": 200, "scale": 100}
    model["proportional_hazards"]["process"]["interval"] = (
        97 if past else 103
    ) / limits.CHAIN_STEPS
    assert ("COARSE_GRID" in warning_codes(client.call(of.evaluate(model)))) == past


@pytest.mark.parametrize(
    ("family", "name", "others", "low", "high"),
    [
        ("weibull", "scale", {"shape": 2}, limits.SMALLEST, limits.LARGEST),
        ("weibull", "shape", {"scale": 1}, 0.02, 1e6),
        ("lognormal", "mu", {"sigma": 1}, -115, 115),
        ("lognormal", "sigma", {}, 1e-6, 25),
        ("normal", "mean", {"sd": 1}, -10, 1e12),
        ("geometric", "p", {}, 1e-12, 1),
        ("poisson", "mean", {}, limits.SMALLEST, 1e9),
        ("negative_binomial", "dispersion", {"mean": 5}, 0, 1e4),
    ],
)
def test_each_range_holds_its_ends_and_nothing_beyond(client, family, name, others, low, high):
    def at(value):
        return of.optimize({"lifetime": {family: others | {name: value}}})

    for end, outwards in ((low, -1e-3), (high, 1e-3)):
        assert 0 < client.call(at(end)).performance.cost_rate < np.inf
        assert family in refusal(client, at(end + outwards * (abs(end) or 1)))[0]


@pytest.mark.parametrize("name", limits.LABEL_CHARACTERS)
def test_a_label_is_kept_up_to_its_limit(client, name):
    text, table = "é" * limits.LABEL_CHARACTERS[name], of.lifetimes(20)
    assert (
        getattr(client.call(of.fit(lifetimes=table, **{name: text})).model.identity, name) == text
    )
    assert refusal(client, of.fit(lifetimes=table, **{name: text + "x"}))[0] == name


def test_a_models_long_warning_is_cut(client):
    warnings = [{"code": 1, "message": "#" * (limits.WARNING_CHARACTERS + 1)}]
    (warning,) = client.call(of.optimize(of.LIFE | {"warnings": warnings})).warnings
    assert warning.message.count("#") == limits.WARNING_CHARACTERS


@pytest.mark.parametrize(
    ("before", "warns"), [(limits.DATA_RANGES - 1, 1), (limits.DATA_RANGES, 0)]
)
def test_ranges_past_their_limit_are_ignored(client, before, warns):
    message = of.update("wiener")
    for at in range(before):
        message.model.evidence.ranges.add(name=str(at))
    message.model.evidence.ranges.add(lowest=-2, highest=-1)
    assert ("EXTRAPOLATION" in warning_codes(client.call(message).units[0])) == warns


def test_every_limit_is_tried():
    tests = [*ROOT.glob("tests/hardening/test_*limits.py"), *ROOT.glob("tests/server/test_*.py")]
    named = re.findall(r'limits(?:\.|, ")([A-Z_]+)', "".join(path.read_text() for path in tests))
    assert CONSTANTS.keys() - {case.limit for case in CASES.values()} - set(named) == set()


def test_every_limit_is_stated():
    text = (ROOT / "docs/limits.md").read_text(encoding="utf-8")
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    for name, value in (CONSTANTS | limits.LABEL_CHARACTERS).items():
        if isinstance(value, dict):
            continue
        power = "10" + str(round(np.log10(float(value)))).translate(raised)
        usual = f"{value >> 20} MiB" if name.endswith("BYTES") else f"{value:,}"
        written = usual if 1 <= value < 10**9 else power
        assert re.search(rf"(?<![\d,]){written}(?!,?\d)", text), name
