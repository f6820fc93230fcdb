"""What is drawn agrees with what the service decides."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import wearline
from tests.support.inspections import generated_log
from tests.support.usage_fleet import fleet
from wearline import v1
from wearline_service.cli.kinds import kind_of


def unit_paths(model, records):
    return kind_of(model).report(model).paths(records)


def drawn(model, policy, last_age):
    axes = Figure().add_subplot()
    kind_of(model).report(model).limit(policy).draw(axes, np.linspace(0, last_age, 201)[1:])
    return axes.lines[0].get_data()


def test_the_warning_line_and_risk_scores_are_the_services(client):
    log = generated_log(40)
    columns = {"unit": log.unit.tolist(), "age": log.age.tolist()}
    columns["covariates"] = {"wear": log.wear.tolist()}
    fit = client.fit_inspection_log(**columns, failed=log.failed)
    best = client.optimize_policy(fit, preventive_cost=1, corrective_cost=5)
    age, score = drawn(fit.model, best.policy, 100)
    line = best.warning_line
    assert score == pytest.approx(line.intercept + line.slope * np.log(age))
    read = log.dropna()
    units = client.update_posterior(fit, unit=read.unit, age=read.age, covariates=read[["wear"]])
    ends = [path.value[-1] for path in unit_paths(fit.model, columns)[0]]
    assert ends == pytest.approx([unit.risk_score for unit in units])


def test_paths_of_wear_end_where_the_service_says(client):
    log = fleet(10)
    fit = client.fit_usage_log(**log)
    rows = [row for row, mode in enumerate(log["mode"]) if mode]
    events = {name: [log[name][row] for row in rows] for name in ("unit", "age", "mode")}
    ends = [path.value[-1] for path in unit_paths(fit.model, events)[0]]
    assert ends == pytest.approx([unit.wear for unit in client.update_posterior(fit, **events)])


@pytest.mark.parametrize(
    "rule",
    [
        {"line": {"slope": 100, "intercept": 40}},
        {"rectangle": {"age": 2000, "level": 30}},
        {"survival_contour": {"probability": 0.8}},
        {"boundary": {"level": [10, 20, 35], "age": [3000, 1500, 0]}},
    ],
    ids=lambda rule: next(iter(rule)),
)
def test_a_boundary_parts_keeping_from_replacing(client, rule):
    model = v1.Model(
        jump_degradation={
            "interarrival": {"exponential": {"rate": 0.01}},
            "jump_size": {"geometric": {"p": 0.8}},
            "failure_age": {"weibull": {"shape": 3, "scale": 5000}},
            "failure_level": {"weibull": {"shape": 6, "scale": 45}},
        }
    )
    policy = v1.Policy(**rule)
    line = drawn(model, policy, 5000)
    points = np.random.default_rng(0).uniform((50, 1), (4000, 38), (60, 2))
    snapshots = wearline.snapshots(
        age=points[:, 0], level=points[:, 1], failed=points[:, 1] >= np.interp(points[:, 0], *line)
    )
    judged = client.evaluate_policy(
        model, policy, preventive_cost=1, corrective_cost=5, snapshots=snapshots
    ).classification
    assert judged.false_positives == judged.false_negatives == 0
    assert min(judged.true_positives, judged.true_negatives) > 5
