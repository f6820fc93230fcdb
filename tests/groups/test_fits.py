import numpy as np
import pytest
from scipy import special, stats

import wearline
from tests.compatibility.examples import as_dict, differences
from tests.hardening.seeds import TABLES, plain
from tests.support.grouped_lives import grouped_lives
from wearline import v1


def excess_costs(laws, shape, scale):
    """What each law's best age costs under the true law, as a share above the true optimum."""

    def rate(age, shape, scale):
        hazard = np.exp((shape * np.log(age / scale)).clip(-200, 200))
        service = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
        service = np.where(hazard < 1e-12, age, service)
        return (5 - 4 * np.exp(-hazard)) / service

    ages = scale * np.geomspace(0.02, 20, 400)[:, None]
    chosen = rate(ages, *np.array([(it.shape, it.scale) for it in laws]).T).argmin(axis=0)
    true = rate(ages, shape, scale)
    return true[chosen, np.arange(shape.size)] / true.min(axis=0) - 1


@pytest.mark.parametrize(
    "family", [(), "weibull", "exponential", "lognormal", "gamma", "log_logistic"]
)
def test_groups_get_the_models_that_they_would_alone(client, family):
    table, _, _ = grouped_lives(1, 8, 30)
    random = np.random.default_rng(2)
    table["entry_age"] = table["age"] * random.uniform(-1, 0.5, 240).clip(0)
    table["count"] = random.integers(0, 4, 240)
    table["failed"][4:30] = False
    table = {name: column[np.arange(240) * 7 % 240] for name, column in table.items()}
    for group in client.fit_groups(**table, family=family):
        own = {name: table[name][table["group"] == group.id] for name in table.keys() - {"group"}}
        alone = client.fit_lifetimes(**own, family=family)
        alone.model.identity.id = group.model.identity.id
        expected = {
            name: as_dict(alone.message)[name] for name in ("model", "parameters", "warnings")
        }
        assert differences(expected, as_dict(group.message), 1e-3) == []
        assert group.log_likelihood == pytest.approx(alone.log_likelihood, abs=1e-7)
        assert group.failures == own["count"] @ own["failed"]


@pytest.mark.parametrize("pool", [False, True])
def test_a_bad_row_costs_only_its_group(client, pool):
    table, _, _ = grouped_lives(3, 5, 12)
    table["age"][27] = -1
    models = client.fit_groups(**table, family="weibull", pool=pool)
    assert len(models.models) == 4
    assert models.by_id("part 2").error.field == "fit.lifetimes.age[27]"


def test_other_kinds_are_fitted_group_by_group(client):
    paths = v1.WienerPaths(**plain(TABLES["wiener_paths"]), failure_level=50)
    alone = client.call(v1.FitModelRequest(wiener_paths=paths))
    rows, request = len(paths.age), v1.FitGroupsRequest(names=["a", "empty", "b"])
    request.fit.wiener_paths.MergeFrom(paths)
    request.fit.wiener_paths.MergeFrom(paths)
    request.group.extend([0] * rows + [2] * rows)
    first, empty, second = client.call(request).model_set.groups
    assert first.model == second.model == alone.model
    assert empty.HasField("error")


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"group": ["a"]}, "group"),
        ({"group": ["x" * 201] * 6}, "names[0]"),
        ({"pool": True, "family": "gompertz"}, "fit.lifetimes.families"),
        ({"pool": True, "fixed": {"shape": 2}}, "fit.lifetimes.fixed"),
        ({"pool": True, "group": ["a"] * 6}, "pool"),
    ],
)
def test_a_wrong_request_is_refused(client, change, field):
    table = {"group": list("aabbcc"), "age": [1, 2, 3, 4, 5, 6], "failed": [1] * 6}
    with pytest.raises(wearline.WearlineError) as caught:
        client.fit_groups(**table | change)
    assert caught.value.field == field


def test_pooling_saves_money_at_two_to_five_failures(client):
    table, shape, scale = grouped_lives(4, 200, 12, np.arange(200) % 4 + 2)
    apart, pooled = (client.fit_groups(**table, family="weibull", pool=it) for it in (False, True))
    costs = [
        excess_costs([each.model.lifetime.weibull for each in models], shape, scale)
        for models in (apart, pooled)
    ]
    assert stats.ttest_rel(*costs, alternative="greater").pvalue < 0.01
    assert pooled.pooling.shape == pytest.approx(2.5, rel=0.15)
    assert pooled.pooling.scale_spread == pytest.approx(0.7, rel=0.15)
    bounds = np.array(
        [(it.parameters["scale"].lower, it.parameters["scale"].upper) for it in pooled]
    )
    assert np.mean((bounds[:, 0] < scale) & (scale < bounds[:, 1])) > 0.9


def test_a_group_without_failures_gets_its_posterior(client):
    table, _, _ = grouped_lives(5, 60, 12)
    table["failed"][:12] = False
    assert client.fit_groups(**table, family="weibull")[0].error
    models = client.fit_groups(**table, family="weibull", pool=True)
    common, random = models.pooling, np.random.default_rng(0)
    centre, spread = (
        np.log([common.shape, common.scale]),
        [common.shape_spread, common.scale_spread],
    )
    shape, scale = random.lognormal(centre, spread, (50_000, 2)).T
    weight = stats.weibull_min.sf(table["age"][:12, None], shape, scale=scale).prod(axis=0)
    expected = np.exp(np.average(np.log(scale), weights=weight))
    assert models[0].parameters["scale"].value == pytest.approx(expected, rel=0.03)
