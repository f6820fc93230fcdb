"""Predictors to and from their messages."""

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.alerts.predictor import (
    LEAST_MARGIN,
    Calibration,
    ConfusionMatrix,
    IdentityMap,
    Isotonic,
    LinearClassifier,
    LogOdds,
    Platt,
    Predictor,
    ScoreTable,
)
from wearline_service.errors import InvalidInputError, Within
from wearline_service.rpc import fields

USER = "a predictor"


def read_predictor(model: v1.Model, place: str) -> Predictor:
    with Within(place):
        if (kind := fields.chosen(model, "kind")) != "predictor":
            raise InvalidInputError(kind, "is not a predictor. Fit one to alerts or features.")
    message = model.predictor
    calibration = classifier = probability = scores = None
    with Within(f"{place}.predictor"):
        if (base_rate := fields.optional(message, "base_rate")) is not None:
            checks.open_probability("base_rate", base_rate)
        if message.HasField("calibration"):
            with Within("calibration"):
                calibration = _read_calibration(message.calibration)
        if message.HasField("classifier"):
            fields.require(message, "calibration")
            with Within("classifier"):
                linear = message.classifier
                weights = np.asarray(linear.weights, float)
                classifier = LinearClassifier(tuple(linear.features), weights, linear.intercept)
        if message.HasField("confusion_matrix"):
            with Within("confusion_matrix"):
                counts = message.confusion_matrix
                probability = ConfusionMatrix(
                    counts.true_positives,
                    counts.false_positives,
                    counts.false_negatives,
                    counts.true_negatives,
                ).probability(base_rate)
        if message.HasField("scores"):
            with Within("scores"):
                scores = _read_scores(message.scores)
    return Predictor(calibration, classifier, probability, base_rate, scores)


def _read_calibration(message: v1.Calibration) -> Calibration:
    with Within(method := fields.chosen(message, "method")):
        if method == "platt":
            return Platt(message.platt.slope, message.platt.intercept)
        if method == "identity":
            return IdentityMap()
        if method == "log_odds":
            line = message.log_odds
            margin = line.margin if line.HasField("margin") else LEAST_MARGIN
            return LogOdds(line.slope, line.intercept, margin)
        table = message.isotonic
        return Isotonic(np.asarray(table.score, float), np.asarray(table.probability, float))


def _read_scores(table: v1.ScoreTable) -> ScoreTable:
    return ScoreTable(
        np.asarray(table.score, float),
        np.asarray(table.failing, float),
        np.asarray(table.sound, float),
        table.unscored_failures,
        fields.optional(table, "period"),
    )


def write_scores(table: ScoreTable, message: v1.ScoreTable) -> None:
    message.CopyFrom(v1.ScoreTable(**vars(table)))
