"""`plan_work` sends the request that one would write by hand, and shows its answer."""

import asyncio

import pytest

import wearline
from wearline import requests, v1
from wearline.columns import id_in_set

SEAL = v1.Model(lifetime=v1.Distribution(weibull=v1.Weibull(shape=3, scale=400)))
GEAR = v1.Model(lifetime=v1.Distribution(weibull=v1.Weibull(shape=4, scale=900)))
PLANT = {
    "unit": ["s1", "g1", "s2"],
    "group": ["seal", "gear", "seal"],
    "site": ["A", "A", None],
    "age": [380, 300, 10],
    "period": 30,
    "preventive_cost": 100,
    "corrective_cost": 2000,
}
MODELS = {"seal": SEAL, "gear": GEAR}


def test_columns_become_groups_whose_own_terms_replace_the_shared_ones():
    request = requests.plan_work(
        MODELS,
        **PLANT,
        job_hours=2,
        by_group={"gear": {"preventive_cost": 700, "lead_time": 45, "needs_shutdown": True}},
        by_site={"A": {"setup_cost": 50, "shutdown_periods": [4]}},
        stopped="A",
        crew_hours=8,
    )
    assert request == v1.PlanWorkRequest(
        period=30,
        crew_hours=[8],
        sites=[v1.Site(name="A", setup_cost=50, shutdown_periods=[4], stopped=True)],
        groups=[
            v1.PlanGroup(
                name="seal",
                problem=v1.Problem(model=SEAL, costs=v1.Costs(preventive=100, corrective=2000)),
                units=v1.UnitColumns(id=["s1", "s2"], age=[380, 10]),
                site=["A", ""],
                hours=2,
            ),
            v1.PlanGroup(
                name="gear",
                problem=v1.Problem(model=GEAR, costs=v1.Costs(preventive=700, corrective=2000)),
                units=v1.UnitColumns(id=["g1"], age=[300]),
                site=["A"],
                hours=2,
                needs_shutdown=True,
                spares=v1.Spares(lead_time=45, service_level=0.95),
            ),
        ],
    )


def test_both_clients_agree_and_conditions_stand_for_ages(client):
    plan = client.plan_work(MODELS, **PLANT)
    assert asyncio.run(wearline.AsyncClient.in_process().plan_work(MODELS, **PLANT)) == plan
    known = [client.update_posterior(SEAL, unit=["s1"], current_age=[380])]
    again = client.plan_work(MODELS, **PLANT | {"age": [None, 300, 10]}, conditions=known)
    assert again.to_pandas().equals(plan.to_pandas())
    assert (plan.jobs[0].unit, plan.jobs[0].period, plan.jobs[0].reason) == ("s1", 1, "due")
    assert str(plan).startswith("Now: do 1 planned job in 1 visit, for 100.")


def test_conditions_may_have_the_ids_of_an_update_of_a_set():
    condition = v1.Condition(age=300)
    request = requests.plan_work(MODELS, **PLANT, conditions={id_in_set("gear", "g1"): condition})
    assert request.groups[1].units.conditions.rows[:] == [condition]


def test_a_group_with_no_model_is_left_out_with_an_error(client):
    groups = [v1.GroupModel(name="seal", model=SEAL), v1.GroupModel(name="gear", error={})]
    plan = client.plan_work(
        wearline.ModelSet(v1.FitGroupsResponse(model_set={"groups": groups})), **PLANT
    )
    assert {job.group for job in plan.jobs} == {"seal"}
    assert [error.field.partition(".")[0] for error in plan.errors] == ["groups[1]"]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"group": None}, "group"),
        ({"group": ["seal", "gears", "seal"]}, "group[1]"),
        ({"site": ["A"]}, "site"),
        ({"age": [1, None, 3]}, "age[1]"),
        ({"by_group": {"seals": {}}}, "by_group"),
        ({"by_group": {"seal": {"cost": 1}}}, "by_group['seal'].cost"),
        ({"by_site": {"A": {"stop": 1}}}, "by_site['A'].stop"),
        ({"conditions": {"x": v1.Condition()}}, "conditions"),
        ({"shutdown_periods": [1.5]}, "shutdown_periods"),
    ],
)
def test_a_slip_is_refused_by_its_argument(changes, field):
    with pytest.raises(wearline.InvalidArgumentError) as refusal:
        requests.plan_work(MODELS, **PLANT | changes)
    assert refusal.value.field == field
