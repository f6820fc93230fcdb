"""The OptimizeGroups handler."""

import math
from copy import copy

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, RefusalError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.estimates import normal_score
from wearline_service.rpc import fields, kinds, optimize_policy
from wearline_service.rpc.answers import add_warnings, item_error
from wearline_service.rpc.evidence import read_uncertainty
from wearline_service.rpc.groups.table import check_names
from wearline_service.rpc.laws import write_law
from wearline_service.rpc.trust import check_same_unit

_NUDGE = 0.01  # In standard errors.


def handle(request: v1.OptimizeGroupsRequest) -> v1.OptimizeGroupsResponse:
    checks.positive("year", request.year)
    score, terms = normal_score(fields.confidence(request)), _read_terms(request)
    answers = []
    for at, group in enumerate(request.model_set.groups):
        checkpoint()
        answer = v1.GroupOptimum(name=group.name)
        if group.HasField("error"):
            reason = group.error.message.removeprefix(f"{group.error.field}: ")
            fault = InvalidInputError("error", f"its fit failed: {reason}")
            answer.error.CopyFrom(item_error(f"model_set.groups[{at}]", fault))
        else:
            try:
                _optimize(
                    request, group.model, terms.get(group.name, v1.GroupTerms()), score, answer
                )
            except RefusalError as error:
                answer = v1.GroupOptimum(name=group.name, error=_placed(error, at))
        answers.append(answer)
    answers.sort(key=lambda each: (each.HasField("error"), -each.yearly_saving))
    saving = math.fsum(each.yearly_saving for each in answers)
    response = v1.OptimizeGroupsResponse(groups=answers, yearly_saving=saving)
    if refused := sum(each.HasField("error") for each in answers):
        message = f"The total leaves out {refused:,} of {len(answers):,} groups, for their errors."
        add_warnings(response.warnings, [Notice(Concern.NOT_COMPUTED, message)])
    return response


def _placed(error: RefusalError, at: int) -> v1.ItemError:
    if error.field.startswith("problem.model"):
        own = InvalidInputError(error.field.removeprefix("problem."), error.problem)
        return item_error(f"model_set.groups[{at}]", own)
    return v1.ItemError(field=error.field, message=str(error))


def _read_terms(request: v1.OptimizeGroupsRequest) -> dict[str, v1.GroupTerms]:
    groups = request.model_set.groups
    checks.not_empty("model_set.groups", groups, "the groups of FitGroups")
    check_names("model_set.groups", names := [group.name for group in groups], ".name")
    check_names("groups", [each.name for each in request.groups], ".name")
    if request.problem.HasField("model"):
        raise fields.not_applicable("problem.model", "a set of models")
    for unit in ("time_unit", "currency"):  # One year and one sum serve all groups.
        first = ""
        for at, group in enumerate(groups):
            own, place = getattr(group.model.identity, unit), f"model_set.groups[{at}].model"
            check_same_unit(f"{place}.identity.{unit}", own, first, "an earlier group's")
            first = first or own
        check_same_unit(f"problem.{unit}", getattr(request.problem, unit), first)
    known = set(names)
    for at, each in enumerate(request.groups):
        with Within(f"groups[{at}]"):
            if each.name not in known:
                problem = f"{each.name!r:.40} is no group of the set. Correct it, or leave it out."
                raise InvalidInputError("name", problem)
            checks.non_negative("units", each.units)
            if each.HasField("current_age_limit"):
                checks.positive("current_age_limit", each.current_age_limit)
    return {each.name: each for each in request.groups}


def _optimize(
    request: v1.OptimizeGroupsRequest,
    model: v1.Model,
    terms: v1.GroupTerms,
    score: float,
    answer: v1.GroupOptimum,
) -> None:
    asked = v1.OptimizePolicyRequest(problem=request.problem, policy_class=request.policy_class)
    problem = asked.problem
    problem.model.CopyFrom(model)
    problem.costs.MergeFrom(terms.costs)
    kind = kinds.of_model(model, "problem.model").unit_kind("problem.model")
    best = optimize_policy.handle(asked)
    today, current = best.run_to_failure.policy, best.run_to_failure.performance.cost_rate
    if terms.HasField("current_age_limit"):
        today = v1.Policy(age_limit=v1.AgeLimit(age=terms.current_age_limit))
        current = kind.price(problem, today).performance.cost_rate
    elif not best.HasField("run_to_failure"):
        fault = "running to failure has no finite cost. Give the group a current_age_limit."
        raise InvalidInputError("problem.model", fault)
    answer.units = terms.units if terms.HasField("units") else 1
    per_year = answer.units * request.year
    answer.policy.CopyFrom(best.policy)
    answer.performance.CopyFrom(best.performance)
    answer.current_yearly_cost = per_year * current
    answer.yearly_saving = per_year * (current - best.performance.cost_rate)
    answer.warnings.extend(best.warnings)
    if not math.isfinite(answer.yearly_saving):
        raise InvalidInputError("year", "gives a yearly cost that overflows. Use larger units.")
    if (uncertainty := read_uncertainty(model, "problem.model")) is None:
        return
    values, positive = uncertainty.values, uncertainty.positive
    slope = np.where(positive, values, 1.0)
    covariance = uncertainty.covariance / np.outer(slope, slope)
    other = copy(problem)

    def saving(step: Array) -> float:
        """With the parameters moved by `step`: the positive ones in their logarithms."""
        moved = np.where(positive, values * np.exp(step), values + step)
        write_law(uncertainty.law_at(moved), other.model.lifetime)
        now, then = (kind.price(other, it).performance.cost_rate for it in (today, best.policy))
        return per_year * (now - then)

    try:
        # The ends lie where the saving changes fastest, for the errors that the fit could have.
        errors, middle = np.sqrt(covariance.diagonal()), saving(np.zeros(values.size))
        rises = np.array([saving(step) - middle for step in np.diag(_NUDGE * errors)])
        gradient = np.divide(rises, errors, out=np.zeros(errors.size), where=errors > 0)
        variance = gradient @ covariance @ gradient
        reach = score * covariance @ gradient / math.sqrt(variance) if variance > 0 else 0 * errors
        ends = [answer.yearly_saving, *(saving(share * reach) for share in (-1, -0.5, 1))]
    except RefusalError:
        ends = [math.nan]
    if all(map(math.isfinite, ends)):
        answer.saving_bounds.lower, answer.saving_bounds.upper = min(ends), max(ends)
    else:
        message = "The model is too uncertain for bounds on the saving. Pool it with others."
        add_warnings(answer.warnings, [Notice(Concern.NOT_COMPUTED, message)])


def model_kind(request: v1.OptimizeGroupsRequest) -> str:
    """That of the first group with a model."""
    models = (group.model for group in request.model_set.groups if group.HasField("model"))
    return kinds.label(next(models, v1.Model()))


def is_quick(request: v1.OptimizeGroupsRequest) -> bool:
    return False
