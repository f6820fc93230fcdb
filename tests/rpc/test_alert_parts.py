"""Parts sent ahead, second visits and a least uptime."""

import math
from itertools import product

import numpy as np
import pytest

import wearline
from wearline import v1
from wearline.requests.alerts import alert_settings

FAILS, COMES, PLANNED = 0.05, 0.2, 6.0
PARTS = {"seal": (0.5, 40), "pump": (0.1, 400), "belt": (0.3, 90)}
TERMS = {
    "remaining_life": v1.Exponential(rate=FAILS),
    "time_to_visit": v1.Exponential(rate=COMES),
    "corrective_cost": 4000,
    "diagnosis_cost": 500,
    "proactive_cost": 1200,
    "combined_cost": 700,
    "false_alarm_cost": 400,
    "response_time": 2,
    "diagnosis_time": 1,
    "repair_time": 0.5,
    "downtime_price": 100,
}
REPAIR = {
    "likely_parts": PARTS,
    "cure_probability": 0.85,
    "second_visit_cost": 600,
    "second_visit_downtime": 3,
}


def decide(client, probability=0.7, **changes):
    terms = {"planned_visit_in": PLANNED} | TERMS | REPAIR | changes
    (decision,) = client.evaluate_alerts(probability=probability, **terms)
    return decision


def visit(terms, action, sent, true, ending, needed, cured):
    """One case's cost, downtime, second visit and cost of unused parts."""
    unused = sum(terms["likely_parts"][name][1] for name in sent if not true or name not in needed)
    if not true:
        return unused + (action != "dismiss") * terms["false_alarm_cost"], 0, 0, unused
    failed, dismissed = ending == "corrective", action == "dismiss"
    again = not needed <= set(sent) or not (failed or cured)
    down = terms["repair_time"] + again * terms["second_visit_downtime"]
    if failed:
        down += terms["response_time"] + dismissed * terms["diagnosis_time"]
    elif terms.get("outside_hours"):
        down = 0
    cost = terms[f"{ending}_cost"] + dismissed * terms["diagnosis_cost"] + unused
    cost += again * terms["second_visit_cost"] + terms["downtime_price"] * down
    return cost, down, again, unused


def subsets(names):
    for taken in product((False, True), repeat=len(names)):
        yield tuple(name for name, take in zip(names, taken, strict=True) if take)


def enumerated(terms, true):
    """The mean of `visit` for each action and set of parts, over everything that can happen."""
    chance = {name: part[0] for name, part in terms["likely_parts"].items()}
    needs = {
        each: math.prod(p if name in each else 1 - p for name, p in chance.items())
        for each in subsets(chance)
    }
    if terms.get("one_part_at_most"):
        needs = {(name,): p for name, p in chance.items()} | {(): 1 - sum(chance.values())}
    neither, cure = math.exp(-(FAILS + COMES) * PLANNED), terms["cure_probability"]
    in_time = {
        "dismiss": {},
        "combine": {"combined": math.exp(-FAILS * PLANNED)},
        "dispatch": {"combined": neither, "proactive": (1 - neither) * COMES / (FAILS + COMES)},
    }
    return {
        (action, sent): sum(
            p * q * r * s * np.array(visit(terms, action, sent, real, ending, set(needed), cured))
            for real, p in ((True, true), (False, 1 - true))
            for ending, q in (ends | {"corrective": 1 - sum(ends.values())}).items()
            for needed, r in needs.items()
            for cured, s in ((True, cure), (False, 1 - cure))
        )
        for action, ends in in_time.items()
        for sent in ([()] if action == "dismiss" else subsets(chance))
    }


def reported(decision):
    chosen, second = decision.chosen, decision.second_visit_probability
    return chosen.cost, chosen.downtime, second, decision.unused_parts_cost


@pytest.mark.parametrize("seed", range(24))
def test_the_action_and_its_parts_are_the_best_by_enumeration(client, seed):
    random = np.random.default_rng(seed)
    chances, true = random.dirichlet(np.ones(5)), random.uniform(0.05, 1)
    parts = {name: (chances[at], random.uniform(0, 300)) for at, name in enumerate("abcd")}
    terms = {"likely_parts": parts, "one_part_at_most": seed % 2, "outside_hours": seed % 3 == 0}
    options = enumerated(TERMS | REPAIR | terms, true)
    least = min(each[1] for each in options.values())
    allowed = (math.inf, 1.15 * least, 0.9 * least, 0)[seed // 6]
    if allowed == 0:
        terms["objective"] = "downtime"
    elif allowed < math.inf:
        terms |= {"least_uptime": 1 - (allowed + 2) / 50, "uptime_period": 50, "downtime_so_far": 2}
    open_to = [key for key, each in options.items() if each[1] <= max(allowed, least + 1e-12)]
    best = min(open_to, key=lambda key: options[key][0])

    decision = decide(client, true, **terms)
    assert (decision.action, decision.send_ahead) == best
    assert reported(decision) == pytest.approx(options[best], rel=1e-8)
    assert decision.misses_least_uptime == (0 < allowed < least)
    if "uptime_period" in terms:
        assert decision.uptime == pytest.approx(1 - (2 + options[best][1]) / 50)


def test_the_figures_match_a_simulation_of_visits(client):
    decision, random, cases = decide(client), np.random.default_rng(1), []
    assert (decision.action, decision.send_ahead) == ("dispatch", ("seal", "belt"))
    for _ in range(40_000):
        times = {"corrective": random.exponential(1 / FAILS), "combined": PLANNED}
        times["proactive"] = random.exponential(1 / COMES)
        needed = {name for name, (chance, _) in PARTS.items() if random.random() < chance}
        case = random.random() < 0.7, min(times, key=times.get), needed, random.random() < 0.85
        cases.append(visit(TERMS | REPAIR, "dispatch", decision.send_ahead, *case))
    error = np.std(cases, axis=0) / math.sqrt(len(cases))
    assert (abs(np.mean(cases, axis=0) - reported(decision)) < 4 * error).all()
    second = decision.second_visit_probability * (600 + 3 * 100)
    assert decision.expected_second_visit_cost == pytest.approx(second)


def test_thresholds_curves_and_words_agree_with_the_costs(client):
    decision = decide(client, curve_points=5, latest_visit=True, explain=True)
    assert "Dispatch an engineer, and send ahead seal, belt:" in decision.explanation
    for action in ("dispatch", "combine"):
        tied = decide(client, getattr(decision, action).threshold)
        assert getattr(tied, action).cost == pytest.approx(tied.dismiss.cost)
    curve = decision.by_probability
    assert curve.dispatch.cost == pytest.approx([decide(client, p).dispatch.cost for p in curve.at])
    around = [decide(client, planned_visit_in=decision.latest_visit * by) for by in (0.999, 1.001)]
    assert [each.action for each in around] == ["combine", "dispatch"]


def test_a_least_uptime_alone_can_make_an_unlikely_alert_worth_a_visit(client):
    terms = TERMS | {"probability": 0.05, "uptime_period": 100, "explain": True}
    free, bound, lost = client.evaluate_alerts(least_uptime=[0, 0.999, 1], **terms)
    assert [each.action for each in (free, bound, lost)] == ["dismiss", "dispatch", "dispatch"]
    assert [each.misses_least_uptime for each in (free, bound, lost)] == [False, False, True]
    assert "no cheaper action meets the least uptime" in bound.explanation
    assert "no action meets the least uptime" in lost.explanation


def test_nothing_is_sent_for_an_alert_that_is_ruled_out(client):
    decision = decide(client, dismissal_reason="case_open", least_uptime=0.98, uptime_period=100)
    assert (decision.send_ahead, decision.misses_least_uptime) == ((), True)
    assert reported(decision) == pytest.approx(enumerated(TERMS | REPAIR, 0.7)["dismiss", ()])


def test_rows_columns_and_a_stream_agree(client):
    parts = [None, {"fan": (0.9, 5)}, None] * 40
    chances, shared = np.linspace(0.1, 1, len(parts)), TERMS | REPAIR
    alerts = [
        wearline.alert(row, probability=chances[row], likely_parts=own or PARTS)
        for row, own in enumerate(parts)
    ]
    rows = client.evaluate_alerts(alerts=alerts, **shared)
    request = alert_settings(**shared)
    request.columns.id.extend(alert.id for alert in alerts)
    request.columns.probability.extend(chances)
    request.columns.detail_rows.extend(range(1, len(parts), 3))
    request.columns.details.extend(alerts[1::3])
    listed = shared | {"likely_parts": [own or PARTS for own in parts]}
    for others in (
        wearline.AlertDecisions(client.call(request)),
        client.evaluate_alerts(probability=chances, **listed),
        client.stream_alerts(alerts, **shared),
    ):
        assert [each.message for each in others] == [each.message for each in rows]


def test_a_bad_repair_refuses_only_its_alert(client):
    good, unpriced, too_likely = client.evaluate_alerts(
        probability=0.7,
        likely_parts=[None, PARTS, {"a": (0.6, 1), "b": (0.6, 1)}],
        second_visit_cost=[None, None, 5],
        one_part_at_most=True,
        **TERMS,
    )
    assert good.message == client.evaluate_alerts(probability=0.7, **TERMS)[0].message
    assert "alerts[1].repair.second_visit_cost: is missing" in str(unpriced.error)
    assert "add up to 1.2" in str(too_likely.error)
