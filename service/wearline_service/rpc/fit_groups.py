"""The FitGroups handler."""

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, RefusalError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.rpc import fields, fit_model, kinds, trust
from wearline_service.rpc.answers import add_warnings, item_error
from wearline_service.rpc.groups.table import GroupedTable
from wearline_service.rpc.protocol import FitsGroups, UnitKind


def handle(request: v1.FitGroupsRequest) -> v1.FitGroupsResponse:
    with Within("fit"):
        data, confidence = fields.chosen(request.fit, "data"), fields.confidence(request.fit)
        trust.check_labels(request.fit)
        entry = kinds.find(request.fit, "data")
        if entry is None or not isinstance(entry.kind, UnitKind):
            raise fields.not_applicable(data, "groups of units")
    size = len(request.grouped_by)
    checks.at_most("grouped_by", size, limits.GROUP_CHARACTERS, "characters", "Shorten it.")
    table, response = GroupedTable.of(request, data), v1.FitGroupsResponse()
    response.model_set.grouped_by = request.grouped_by
    groups = [response.model_set.groups.add(name=name) for name in request.names[:]]
    if isinstance(entry.kind, FitsGroups):
        entry.kind.fit_groups(table, confidence, response)
    elif request.pool:
        raise fields.not_applicable("pool", "this kind of data")
    faults, held = [], 0
    for at, group in enumerate(groups):
        if not group.HasField("model") and (fault := _fit_alone(table, at, group)):
            faults.append(fault)
        held += group.ByteSize()
        checks.at_most("names", held, limits.MESSAGE_BYTES, "bytes of models", "Fit fewer at once.")
    if len(faults) == len(groups) and _is_of_options(faults):
        with Within("fit"):
            raise faults[0]
    if faults:
        message = f"No model could be fitted to {len(faults):,} of {len(groups):,} groups."
        add_warnings(response.warnings, [Notice(Concern.NOT_COMPUTED, message)])
    return response


def _fit_alone(table: GroupedTable, at: int, group: v1.GroupModel) -> RefusalError | None:
    request = table.fit_request(table.rows[at])
    data = getattr(request, table.data)
    if outcome := getattr(data, "outcome", None):
        ended = np.isin(outcome, (v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_FAILED_EARLIER))
        if 0 <= (failures := np.sum(ended * np.asarray(getattr(data, "count", 1) or 1))) < np.inf:
            group.failures = failures
    try:
        fit = fit_model.handle(request)
    except RefusalError as error:
        fault = table.in_whole(error, table.rows[at])
        group.error.CopyFrom(item_error("fit", fault))
        return fault
    group.model.CopyFrom(fit.model)
    group.parameters.extend(fit.parameters)
    group.warnings.extend(fit.warnings)
    if fit.HasField("log_likelihood"):
        group.log_likelihood = fit.log_likelihood
    return None


def _is_of_options(faults: list[RefusalError]) -> bool:
    """Whether all groups were refused in the same words, so that the request itself is wrong."""
    return isinstance(faults[0], InvalidInputError) and len(set(map(str, faults))) == 1


def model_kind(request: v1.FitGroupsRequest) -> str:
    return fit_model.model_kind(request.fit)


def is_quick(request: v1.FitGroupsRequest) -> bool:
    return False
