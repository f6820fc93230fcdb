"""What every result can do, and the client with no server."""

import asyncio
import json
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from google.protobuf import json_format

import wearline
from wearline import v1
from wearline.views.base import Answer
from wearline_service.errors import AbandonedError
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc.methods import METHODS

LAW = v1.Weibull(shape=2.5, scale=1000)
COSTS = {"preventive_cost": 200, "corrective_cost": 1500}
ALERT = {
    "remaining_life": LAW,
    "time_to_visit": v1.Uniform(low=24, high=72),
    "corrective_cost": 6000,
    "proactive_cost": 1500,
}

_RANDOM = np.random.default_rng(3)
_UNIT = np.repeat(np.arange(40), 6)
_LAST = np.tile(np.arange(6) == 5, 40)
_AGE = _RANDOM.gamma(4, 25, (40, 6)).cumsum(axis=1).ravel()
_LEVEL = _RANDOM.gamma(4, 0.5, (40, 6)).cumsum(axis=1).ravel()
_NOISE = _RANDOM.normal(size=240)
_FROM_NEW = _AGE - _AGE[::6].repeat(6)
_PATHS = {"unit": _UNIT, "age": _AGE, "level": _LEVEL}
_LOG = {"unit": _UNIT, "age": _AGE, "failed": _LAST}

# Each type's call, some of its printed words, and a column of its main table.
CASES = {
    "LifetimeFit": (
        lambda c: c.fit_lifetimes(age=_AGE[_LAST], failed=[1] * 40, family="weibull"),
        "Weibull model",
        "parameter",
    ),
    "HazardsFit": (
        lambda c: c.fit_inspection_log(**_LOG, covariates={"iron": _NOISE}),
        "iron",
        "parameter",
    ),
    "DegradationFit": (
        lambda c: c.fit_degradation_paths(**_PATHS, failure_level=9),
        "On held-out units",
        "parameter",
    ),
    "WienerFit": (lambda c: c.fit_wiener_paths(**_PATHS, failure_level=20), "drift", "parameter"),
    "RegressionFit": (
        lambda c: c.fit_covariate_lifetimes(
            age=[3, 5, 8, 9, 14, 20], failed=[1] * 6, covariates={"maker": list("aababb")}
        ),
        "maker=b (against a)",
        "parameter",
    ),
    "UsageFit": (
        lambda c: c.fit_usage_log(
            **_LOG | {"age": _FROM_NEW}, mode=np.where(_NOISE > 0, "heavy", "light")
        ),
        "heavy",
        "parameter",
    ),
    "RepairsFit": (
        lambda c: c.fit_repair_log(unit=_UNIT, age=_AGE, event="failure"),
        "A repair undoes",
        "parameter",
    ),
    "JumpFit": (lambda c: c.fit_jump_paths(**_PATHS, failed=_LAST), "jump", "parameter"),
    "ClassifierFit": (
        lambda c: c.fit_labelled_features(features={"heat": _NOISE + _LAST}, failed=_LAST),
        "heat",
        "weight",
    ),
    "AlertHistoryFit": (
        lambda c: c.fit_alert_history(label=["true_alert", "false_alert", "missed_failure"] * 9),
        "precision",
        "parameter",
    ),
    "Optimum": (lambda c: c.optimize_policy(LAW, **COSTS), "Replace at age", "replacement_age"),
    "Evaluation": (
        lambda c: c.evaluate_policy(LAW, v1.AgeLimit(age=500), **COSTS),
        "better than running to failure",
        "cost_rate",
    ),
    "UnitUpdates": (
        lambda c: c.update_posterior(LAW, current_age=[100, -1, 900]),
        "Error for 1: units[1].age",
        "median_life",
    ),
    "AlertDecisions": (
        lambda c: c.evaluate_alerts(probability=[0.9, 7], **ALERT),
        "send an engineer now",
        "action",
    ),
    "ModelSet": (
        lambda c: c.fit_groups(group=_UNIT % 2, age=_AGE, failed=_LAST, family="weibull"),
        "Groups with a model: 2 of 2",
        "shape",
    ),
    "GroupOptima": (
        lambda c: c.optimize_groups(CASES["ModelSet"][0](c), year=365, **COSTS),
        "would save",
        "yearly_saving",
    ),
    "WorkPlan": (
        lambda c: c.plan_work(LAW, age=[100, -1, 900], period=100, **COSTS),
        "Now: do 1 planned job",
        "reason",
    ),
    "Forecast": (
        lambda c: c.forecast_fleet(LAW, age=[100, -1, 900], period=100, **COSTS),
        "Running to failure would cost",
        "due_in",
    ),
}


def test_every_type_of_result_has_a_case():
    exported = {name: getattr(wearline, name) for name in wearline.__all__}
    classes = {name: kind for name, kind in exported.items() if isinstance(kind, type)}
    assert {name for name, kind in classes.items() if issubclass(kind, Answer)} == {*CASES, "Fit"}


@pytest.mark.parametrize("name", CASES)
def test_a_result_prints_tabulates_and_comes_back_from_its_file(client, tmp_path, name):
    call, words, column = CASES[name]
    result, path = call(client), tmp_path / "result.json"
    assert words in str(result)
    assert all(warning.message in str(result) for warning in result.warnings)
    assert repr(result).startswith(f"{name}(")
    assert result.to_pandas()[column].notna().any()

    result.save(path)
    assert json.loads(path.read_text()) == json.loads(result.to_json())
    assert wearline.load(path) == getattr(wearline, name).load(str(path)) == result
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_bytes(result.to_json().replace("\n", "\r\n").encode(encoding))
        assert wearline.load(path) == result
    path.write_text(json_format.MessageToJson(result.message))
    assert wearline.load(path) == result


def test_a_batch_is_a_row_for_each_unit_and_prints_briefly(client):
    updates = client.update_posterior(LAW, current_age=[0, -1, *range(500)])
    frame = updates.to_pandas()
    assert frame.id.tolist() == [unit.id for unit in updates]
    assert frame.median_life[0] == pytest.approx(1000 * np.log(2) ** 0.4)
    assert frame.error.notna().tolist() == frame.median_life.isna().tolist()
    assert frame.error[1] == str(updates[1].error)
    assert "472 more lines" in str(updates)
    with pytest.raises(wearline.InvalidArgumentError, match="It has: units"):
        updates.to_pandas("periods")


@pytest.mark.parametrize("text", ["", "{}", "[1]", '{"lifetime": {}}', '{"model": {}, "x": 1}'])
def test_a_file_that_is_no_result_is_refused(tmp_path, text):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(wearline.InvalidArgumentError, match="is not a saved result"):
        wearline.load(tmp_path / "other.json")


def test_a_file_of_another_result_is_named(client, tmp_path):
    client.optimize_policy(LAW, **COSTS).save(tmp_path / "best.json")
    with pytest.raises(wearline.InvalidArgumentError, match=r"no Evaluation\. Use Optimum\.load"):
        wearline.Evaluation.load(tmp_path / "best.json")


def test_a_failed_save_leaves_the_old_file(client, tmp_path, monkeypatch):
    def fills_the_disk(path, content):
        path.write_text("{")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "best.json").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fills_the_disk)
    with pytest.raises(OSError, match="No space"):
        client.optimize_policy(LAW, **COSTS).save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_missing_pandas_is_named(client, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match="pip install pandas"):
        client.optimize_policy(LAW, **COSTS).to_pandas()


@pytest.mark.parametrize("name", ["LifetimeFit", "Optimum", "AlertDecisions", "Forecast"])
def test_both_clients_in_process_answer_as_a_server_does(client, name):
    call = CASES[name][0]
    with wearline.Client.in_process() as local:
        assert call(local) == call(client)
    assert asyncio.run(call(wearline.AsyncClient.in_process())) == call(client)


def test_streams_and_refusals_in_process(client):
    alerts = [wearline.alert(str(row), probability=row / 40) for row in range(50)]

    async def streamed():
        async with wearline.AsyncClient.in_process() as local:
            with pytest.raises(wearline.FailedPreconditionError):
                await local.fit_lifetimes(age=[1, 2], failed=[0, 0])
            return [each async for each in local.stream_alerts(alerts, max_in_flight=8, **ALERT)]

    expected = list(client.stream_alerts(alerts, **ALERT))
    assert len(expected) == 50
    assert list(wearline.Client.in_process().stream_alerts(alerts, **ALERT)) == expected
    assert asyncio.run(streamed()) == expected


def test_cancelling_a_call_in_process_stops_its_work(monkeypatch):
    began, stopped = threading.Event(), threading.Event()

    def long_work(request):
        began.set()
        try:
            for _ in range(1000):
                checkpoint()
                stopped.wait(0.01)
        except AbandonedError:
            stopped.set()

    async def cancelled():
        task = asyncio.create_task(wearline.AsyncClient.in_process().optimize_policy(LAW, **COSTS))
        await asyncio.to_thread(began.wait, 10)
        task.cancel()

    method = replace(METHODS["OptimizePolicy"], handler=long_work)
    monkeypatch.setattr("wearline_service.rpc.in_process.METHODS", {method.name: method})
    asyncio.run(cancelled())
    assert stopped.is_set()


def test_the_client_alone_prints_results_and_says_what_in_process_needs():
    script = """
import sys
class ClientOnly:
    def find_spec(self, name, *_):
        if name in ("wearline_service", "click", "scipy", "pandas"):
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, ClientOnly())
import wearline
print(wearline.UnitUpdates(wearline.v1.UpdatePosteriorResponse()))
wearline.Client.in_process()
"""
    ended = subprocess.run([sys.executable, "-c", script], text=True, capture_output=True)
    assert ended.stdout == "No unit has an answer.\n"
    assert "Install `wearline` in its place" in ended.stderr.splitlines()[-1]
