"""`wearline demo`."""

from contextlib import ExitStack
from dataclasses import replace

import click

import wearline
from wearline import v1
from wearline_service.cli import example_data as example
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.output import Output
from wearline_service.cli.serve import own_server
from wearline_service.cli.text import note, plain

_PLANNED, _FAILURE = 400, 3000


@click.command()
@connection_options
def demo(connection: Connection) -> None:
    """Take generated example data through a real server: one on loopback, or --target.

    \b
    Example:
      wearline demo
    """
    with ExitStack() as stack:
        if connection.target is None:
            note("Starting a server on loopback. The first start compiles its kernels.")
            connection = replace(connection, target=stack.enter_context(own_server()))
        client = stack.enter_context(connection.open())
        click.echo(f"Calling Wearline at {plain(str(connection.target))}.")
        click.echo(f"The pumps below are generated (seed {example.SEED}). Times are in hours.")
        bearings = _replace_by_age(client)
        _decide_on_alerts(client, _watch_wear(client))
        _forecast_fleet(client, bearings)
        _advise(client)


def _step(title: str, setting: str) -> None:
    click.echo()
    click.secho(title, bold=True)
    click.echo(f"{setting}\n")


def _replace_by_age(client: wearline.Client) -> wearline.Fit:
    records = example.bearing_lifetimes()
    _step(
        "1. How long do the bearings last? (FitModel)",
        f"Of {records.age.size} bearings, {records.failed.sum()} failed and the rest still run.",
    )
    fit = client.fit_lifetimes(age=records.age, failed=records.failed, family="weibull")
    Output().report(fit)

    _step(
        "2. When should a bearing be replaced? (OptimizePolicy)",
        f"A planned replacement costs {_PLANNED}, and a failure {_FAILURE:,}.",
    )
    Output().report(client.optimize_policy(fit, preventive_cost=_PLANNED, corrective_cost=_FAILURE))
    return fit


def _watch_wear(client: wearline.Client) -> wearline.UnitUpdate:
    readings = example.impeller_wear()
    _step(
        "3. How long has each impeller left? (UpdatePosterior)",
        f"An impeller fails at {example.FAILURE_LEVEL:g} mm of wear. "
        "Each pump's own rate is learnt from its readings.",
    )
    model = wearline.wiener(
        drift=example.DRIFT,
        drift_sd=example.DRIFT_SD,
        volatility=example.VOLATILITY,
        failure_level=example.FAILURE_LEVEL,
    )
    pumps = client.update_posterior(
        model, unit=readings.unit, age=readings.age, level=readings.level
    )
    Output().report(pumps)
    return max((pump for pump in pumps if not pump.failed), key=lambda pump: pump.level or 0)


def _decide_on_alerts(client: wearline.Client, pump: wearline.UnitUpdate) -> None:
    failure, own_visit, planned_visit, false_alarm = 6000, 1500, 900, 600
    _step(
        f"4. A monitor raises an alert on {plain(pump.id)}. What now? (EvaluateAlert)",
        f"A failure costs {failure:,} and a false alarm {false_alarm}. A repair in time costs "
        f"{own_visit:,}, or {planned_visit} at a planned visit.\n"
        "Three cases: a weak alert, and a strong one with the next visit soon or far off.",
    )
    decisions = client.evaluate_alerts(
        id=["weak", "visit-soon", "visit-far"],
        probability=[0.05, 0.8, 0.8],
        planned_visit_in=[4000, 150, 4000],
        remaining_life=pump,
        time_to_visit=v1.Uniform(low=24, high=72),
        corrective_cost=failure,
        proactive_cost=own_visit,
        combined_cost=planned_visit,
        false_alarm_cost=false_alarm,
    )
    Output().report(decisions)


def _forecast_fleet(client: wearline.Client, bearings: wearline.Fit) -> None:
    records = example.bearing_lifetimes()
    ages, quarter, budget = records.age[~records.failed], 2190, 8000
    _step(
        "5. What will the bearings need this year? (ForecastFleet)",
        f"{ages.size} still run, a quarter has {quarter:,} hours, and {budget:,} can be spent now.",
    )
    forecast = client.forecast_fleet(
        bearings,
        unit=[f"bearing-{number}" for number in range(1, ages.size + 1)],
        age=ages,
        period=quarter,
        periods=4,
        preventive_cost=_PLANNED,
        corrective_cost=_FAILURE,
        budget=budget,
    )
    Output().report(forecast)


def _advise(client: wearline.Client) -> None:
    records = example.bearing_lifetimes()
    _step(
        "6. Or ask once: what should be done about the bearings? (advise)",
        "It chooses the model, and tries its policy on bearings that the fit never saw.",
    )
    advice = client.advise(
        unit=[f"bearing-{number}" for number in range(1, records.age.size + 1)],
        age=records.age,
        failed=records.failed,
        preventive_cost=_PLANNED,
        corrective_cost=_FAILURE,
        time_unit="hours",
    )
    click.echo(str(advice))
