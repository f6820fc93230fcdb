import numpy as np
import pytest

from wearline import v1
from wearline_service.rpc.laws import read_law
from wearline_service.rpc.methods import METHODS

MODEL = {
    "interarrival": {"lognormal": {"mu": 1, "sigma": 0.8}},
    "jump_size": {"geometric": {"p": 0.3}},
    "failure_level": {"weibull": {"shape": 4, "scale": 60}},
    "alarm_age": {"weibull": {"shape": 2, "scale": 150}},
}
PRIOR = {
    "waits": {"mean": 1, "weight": 2, "shape": 2, "scale": 1},
    "sizes": {"alpha": 3, "beta": 7},
}


def updated(model, unit, **options):
    request = v1.UpdatePosteriorRequest(model={"jump_degradation": model}, **options)
    request.units.add(**unit)
    (answer,) = METHODS["UpdatePosterior"].handle(request).units
    if not answer.HasField("remaining_life"):
        return answer, None
    with np.errstate(all="ignore"):
        return answer, read_law(answer.remaining_life.distribution, "")


@pytest.mark.parametrize(("level", "waited"), [(1, 0), (30, 6), (85, 1)])
def test_remaining_life_matches_a_simulation(level, waited):
    random, size = np.random.default_rng(1), 50_000
    first = random.lognormal(1, 0.8, 10 * size)
    waits = random.lognormal(1, 0.8, (size, 70))
    waits[:, 0] = first[first > waited][:size] - waited
    levels = level + random.geometric(0.3, waits.shape).cumsum(axis=1)
    limit = 60 * ((level / 60) ** 4 + random.exponential(size=size)) ** 0.25
    crossing = waits.cumsum(axis=1)[np.arange(size), (levels >= limit[:, None]).argmax(axis=1)]
    alarm = 150 * np.sqrt((40 / 150) ** 2 + random.exponential(size=size)) - 40
    _, life = updated(MODEL, {"condition": {"age": 40 - waited, "level": level}, "age": 40})
    shares = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    times = np.quantile(np.minimum(crossing, alarm), shares)
    with np.errstate(divide="ignore"):
        assert life.failure_probability(times) == pytest.approx(shares, abs=0.008)


def test_any_split_and_repeats_give_the_same_condition():
    model, ages = MODEL | {"prior": PRIOR}, np.arange(20.0)
    values = ages + np.random.default_rng(2).integers(0, 6, 20)
    readings = {"age": ages, "level": values}
    whole, _ = updated(model, {"readings": readings})
    assert whole.condition.level == np.sort(values)[-3]
    for cut in (1, 2, 9, 20):
        part, _ = updated(model, {"readings": {"age": ages[:cut], "level": values[:cut]}})
        rest, _ = updated(model, {"condition": part.condition, "readings": readings})
        assert rest.condition == whole.condition


def test_beliefs_match_the_batch_formulas():
    model = MODEL | {"prior": PRIOR, "envelope": {"rank": 1}}
    answer, _ = updated(model, {"readings": {"age": [2, 7], "level": [3, 8]}}, confidence=0.9)
    belief, logs = answer.condition.jumps.belief, np.log([2, 5])
    assert (belief.sizes.alpha, belief.sizes.beta) == (5, 13)
    assert belief.waits.mean == pytest.approx((2 + logs.sum()) / 4)
    assert belief.waits.scale == pytest.approx(1 + logs.var() + (logs.mean() - 1) ** 2 / 2)
    assert [row.lower < row.value < row.upper for row in answer.parameters] == [True] * 3


def test_a_very_old_unit_has_a_finite_life_and_is_due():
    answer, life = updated(MODEL, {"age": 1e6}, policy={"rectangle": {"age": 50}})
    assert answer.decision.action == v1.UnitAction.UNIT_ACTION_REPLACE
    assert life.expectation() == pytest.approx(150**2 / 2e6, rel=0.01)


def test_a_level_past_every_failure_level_has_failed():
    model = MODEL | {"failure_level": {"uniform": {"low": 5, "high": 9}}}
    answer, life = updated(model, {"condition": {"age": 3, "level": 9}})
    assert answer.condition.failed
    assert life is None
