"""FitModel for failure records with a prior."""

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import LEAST_SHAPE
from wearline_service.errors import InvalidInputError, Within
from wearline_service.lifetimes.fitting.advice import ENOUGH_FAILURES
from wearline_service.lifetimes.fitting.posterior import Posterior, Prior, Range, posterior_of
from wearline_service.lifetimes.records import Records
from wearline_service.notices import Concern, Notice
from wearline_service.rpc import fields
from wearline_service.rpc.answers import estimate_message
from wearline_service.rpc.life_figures import read_ages, write_estimates

_SHAPES = (0.1, 50.0)
_USUAL_SHAPES = Range(0.5, 8.0)
_NARROWEST = 1.001


def fit_with_prior(
    table: v1.Lifetimes, records: Records, confidence: float, response: v1.FitModelResponse
) -> tuple[Distribution, list[Notice]]:
    """Writes the estimates, and gives the predictive law."""
    if records.failed_earlier is not None:
        rows, way_out = np.count_nonzero(records.failed_earlier), "Merge like rows with `count`."
        checks.at_most(
            "outcome", int(rows), limits.INTERVALS_WITH_PRIOR, "rows found failed", way_out
        )
    ages, posterior = read_ages(table.figures), posterior_of(_read_prior(table), records)
    life = posterior.predictive()
    parameters, figures = posterior.parameters(confidence), posterior.figures(ages, confidence)
    response.parameters.extend(map(estimate_message, parameters))
    _write_possible_lives(posterior, response.model.evidence)
    response.lifetime.family = v1.Family.FAMILY_WEIBULL
    if table.HasField("figures"):
        write_estimates(figures, ages, response.lifetime.figures)
    notices = []
    if records.failures < ENOUGH_FAILURES:
        message = (
            f"{records.failures:,.0f} of {records.units:,.0f} units failed, "
            "so the model rests much on its prior."
        )
        notices.append(Notice(Concern.FEW_FAILURES, message))
    found = {each.name: each.value for each in (*parameters, *figures)}
    for field, stated in table.prior.ListFields():
        if not stated.lower <= found[field.name] <= stated.upper:
            message = (
                f"The records pull {field.name} to {found[field.name]:.4g}, outside the prior's "
                f"{stated.lower:g} to {stated.upper:g}. Check that range, or widen it."
            )
            notices.append(Notice(Concern.MODEL_MISMATCH, message))
    return life, notices


def _write_possible_lives(posterior: Posterior, evidence: v1.Evidence) -> None:
    rows = posterior.is_sparse
    shapes, weights = posterior.shape[rows].clip(LEAST_SHAPE), posterior.weight[rows]
    scales = np.exp(posterior.log_scale[rows]).clip(limits.SMALLEST, limits.LARGEST)
    for shape, scale, weight in np.array([shapes, scales, weights / weights.sum()]).T.tolist():
        evidence.possible_lives.add(shape=shape, scale=scale, weight=weight)


def _read_prior(table: v1.Lifetimes) -> Prior:
    prior = table.prior
    shape: Range | float = _USUAL_SHAPES
    with Within("fixed"):
        fields.allow_only(table.fixed, () if prior.HasField("shape") else {"shape"}, "this prior")
        if table.fixed.HasField("shape"):
            shape = checks.between("shape", table.fixed.shape, *_SHAPES)
    with Within("prior"):
        ranges = {field.name: _read_range(field.name, ends) for field, ends in prior.ListFields()}
        if "b10" in ranges and "mean_life" in ranges:
            raise InvalidInputError("mean_life", "cannot be given with b10. Give one of them.")
    life = ranges.get("b10") or ranges.get("mean_life")
    return Prior(ranges.get("shape", shape), life, "mean_life" in ranges)


def _read_range(name: str, ends: v1.Interval) -> Range:
    allowed = _SHAPES if name == "shape" else (limits.SMALLEST, limits.LARGEST)
    for end in ("lower", "upper"):
        checks.between(f"{name}.{end}", getattr(ends, end), *allowed)
    if ends.upper < _NARROWEST * ends.lower:
        raise InvalidInputError(
            f"{name}.upper", f"is {ends.upper:g}. Give an end clearly above {ends.lower:g}."
        )
    return Range(ends.lower, ends.upper)
