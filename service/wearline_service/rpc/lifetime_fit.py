"""FitModel for failure records."""

from wearline import v1
from wearline_service import checks
from wearline_service.distributions.classic import check_shape
from wearline_service.errors import InvalidInputError, Within
from wearline_service.lifetimes.fit import fit_weibull
from wearline_service.lifetimes.records import Records, checked_records
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message
from wearline_service.rpc.laws import write_law

_OUTCOMES = range(v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_SURVIVED + 1)


def read_records(table: v1.Lifetimes) -> Records:
    fields.count_rows(table, "age", "the age of each unit")
    return checked_records(
        age=fields.column(table, "age", "age"),
        failed=fields.outcome_column(table, "age", _OUTCOMES) == v1.Outcome.OUTCOME_FAILED,
        entry_age=fields.optional_column(table, "entry_age", "age"),
        count=fields.optional_column(table, "count", "age"),
    )


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    table = request.lifetimes
    with Within("lifetimes"):
        for index, family in enumerate(table.families):
            if fields.word_of(table, "families", family, f"families[{index}]") == "unspecified":
                raise InvalidInputError(f"families[{index}]", "is unspecified. Name a family.")
        shape, scale = fields.optional(table.fixed, "shape"), fields.optional(table.fixed, "scale")
        if shape is not None:
            check_shape("fixed.shape", shape)
        if scale is not None:
            checks.positive("fixed.scale", scale)
        records = read_records(table)
        result = fit_weibull(records, confidence, shape, scale)
    response = v1.FitModelResponse(
        log_likelihood=result.log_likelihood, parameters=map(estimate_message, result.parameters)
    )
    write_law(result.life, response.model.lifetime)
    response.model.evidence.oldest_age = records.oldest_age
    add_warnings(response.warnings, result.notices)
    return response
