"""FitGroups for failure records: all the ordinary groups at once, and pooling."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from wearline import v1
from wearline_service.errors import InvalidInputError, Within
from wearline_service.lifetimes.fitting.advice import ENOUGH_FAILURES, fit_notices
from wearline_service.lifetimes.fitting.bend import bend_notices
from wearline_service.lifetimes.fitting.families import FAMILIES
from wearline_service.lifetimes.fitting.fit import FittedLaw, Ranking
from wearline_service.lifetimes.groups.likelihood import FORMS, Groups
from wearline_service.lifetimes.groups.pooled import pool
from wearline_service.lifetimes.groups.separate import GroupLaws, choose, fit_each
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.estimates import normal_score
from wearline_service.rpc import fields, trust
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.groups.table import GroupedTable
from wearline_service.rpc.kinds.lifetime.data import read_records
from wearline_service.rpc.kinds.lifetime.fit_options import read_options

_PLAIN = ("age", "outcome", "entry_age", "count", "last_seen_age", "families")


def fit_groups(table: GroupedTable, confidence: float, response: v1.FitGroupsResponse) -> None:
    request = table.request
    with Within("fit.lifetimes"):
        families = read_options(request.fit.lifetimes).families
    try:
        _require_plain(request.fit, families)
    except InvalidInputError:
        if request.pool:
            raise
        return
    if (found := _sound_groups(table)) is None:
        return
    groups, places = found
    if request.pool:
        with Within("pool"):
            pooled = pool(groups, families)
        fits, choice, common = [pooled.laws], np.zeros(groups.count, np.intp), response.pooling
        common.family = v1.Family.Value(f"FAMILY_{pooled.laws.family.upper()}")
        common.shape, common.scale = np.exp(pooled.centre).tolist()
        common.shape_spread, common.scale_spread = pooled.spread.tolist()
    else:
        fits = [fit_each(groups, family) for family in families]
        choice = choose(groups, fits)
    messages = response.model_set.groups[:]
    units = np.bincount(
        table.group,
        np.asarray(request.fit.lifetimes.count) if groups.records.count is not None else None,
    )
    for rank, laws in enumerate(fits):
        for index, law in _written(
            groups, laws, choice == rank, [messages[at] for at in places], confidence
        ):
            at = places[index]
            add_warnings(messages[at].warnings, _notices(groups, index, law, request.pool))
            trust.sign(request.fit, messages[at], table.rows[at].size, units[at])


def _require_plain(request: v1.FitModelRequest, families: tuple[str, ...]) -> None:
    if request.HasField("validation"):
        raise fields.not_applicable("fit.validation", "a pooled fit")
    with Within("fit.lifetimes"):
        fields.allow_only(request.lifetimes, _PLAIN, "a pooled fit")
        if other := next((family for family in families if family not in FORMS), None):
            problem = f"{other} laws cannot be pooled. Use any of: {', '.join(FORMS)}."
            raise InvalidInputError("families", problem)


def _sound_groups(table: GroupedTable) -> tuple[Groups, list[int]] | None:
    """The groups that have no bad row, and the place of each among all."""
    group = table.group
    try:
        records = read_records(table.request.fit.lifetimes)
    except InvalidInputError:
        sound = []
        for rows in table.rows:
            with suppress(InvalidInputError):
                read_records(table.fit_request(rows).lifetimes)
                sound.append(rows)
        if not sound:
            return None
        rows = np.concatenate(sound)
        records, group = read_records(table.fit_request(rows).lifetimes), group[rows]
    if records.kept is not None:
        group = group[records.kept]
    checkpoint()
    order: Indices = np.argsort(group, kind="stable")
    is_present = np.bincount(group) > 0
    checkpoint()
    groups = Groups(records.select(order), (is_present.cumsum() - 1)[group[order]])
    return groups, np.flatnonzero(is_present).tolist()


def _written(
    groups: Groups, laws: GroupLaws, chosen: Mask, messages: list[v1.GroupModel], confidence: float
) -> Iterator[tuple[int, FittedLaw]]:
    """Writes the law and the estimates of each `chosen` group, and yields the group and its law."""
    family, mixing = FAMILIES[laws.family], np.array(FORMS[laws.family].coordinates)
    names = [each.name for each in family.parameters]
    paths = [f"{laws.family}.{name}" for name in names]
    is_log = np.array([each.link == "log" for each in family.parameters])
    point, spread = laws.point @ mixing.T, mixing @ laws.covariance @ mixing.T
    error = np.sqrt(spread.diagonal(axis1=1, axis2=2))
    reach = normal_score(confidence) * error
    value, lower, upper = (
        np.where(is_log, np.exp(each), each) for each in (point, point - reach, point + reach)
    )
    slope = np.where(is_log, value, 1.0)
    covariances = (spread * slope[:, :, None] * slope[:, None]).reshape(groups.count, -1).tolist()
    figures = np.stack([value, error * slope, lower, upper], axis=2).tolist()
    for index in np.flatnonzero(chosen).tolist():
        checkpoint()
        message, values = messages[index], dict[str, float]()
        law, evidence = getattr(message.model.lifetime, laws.family), message.model.evidence
        for name, (own, standard_error, low, high) in zip(names, figures[index], strict=True):
            setattr(law, name, values.setdefault(name, own))
            message.parameters.add(
                name=name, value=own, standard_error=standard_error, lower=low, upper=high
            )
        evidence.parameters.extend(paths)
        evidence.covariance.extend(covariances[index])
        evidence.oldest_age, message.failures = groups.oldest_age[index], groups.failures[index]
        if laws.log_likelihood is not None:
            message.log_likelihood = laws.log_likelihood[index]
        yield index, FittedLaw(laws.family, family.law(**values), math.nan, len(names))


def _notices(groups: Groups, index: int, law: FittedLaw, is_pooled: bool) -> list[Notice]:
    records = groups.of(index)
    if is_pooled and records.failures < ENOUGH_FAILURES:
        message = "Few of its units failed, if any, so the model leans on the other groups."
        return [Notice(Concern.FEW_FAILURES, message)]
    return fit_notices(Ranking((law,), {}), records) + bend_notices(law, records)
