"""Alerts whose features or score the predictor knows nothing of."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from wearline_service.alerts.predictor import IdentityMap, LogOdds
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc.alerts.settings import AlertSettings, OwnAlert
from wearline_service.rpc.evidence import beyond_ranges


def beyond_predictor(
    settings: AlertSettings, scores: Array, own: Mapping[int, OwnAlert], refused: Iterable[int]
) -> Iterator[tuple[int, Notice]]:
    """Each such alert's row, and why. A score is named only if no feature explains it."""
    model, predictor, scores = settings.message.model, settings.predictor, scores.copy()
    for row, alert in own.items():
        scores[row] = alert.score
    for row in refused:
        scores[row] = np.nan
    read = {row: alert.readings for row, alert in own.items() if alert.readings is not None}
    if read and predictor.classifier:
        rows, readings = list(read), np.concatenate(list(read.values()))
        for at, notice in beyond_ranges(model, predictor.classifier.features, readings):
            scores[rows[at]] = np.nan
            yield rows[at], notice
    if isinstance(predictor.calibration, IdentityMap | LogOdds):
        for row in ((scores < 0) | (scores > 1)).nonzero()[0].tolist():
            checkpoint()
            message = (
                f"The score is {scores[row]:.6g}, but the calibration reads probabilities, from 0 "
                "to 1. It was taken as the nearer end. Check its unit."
            )
            scores[row] = np.nan
            yield row, Notice(Concern.EXTRAPOLATION, message)
    yield from beyond_ranges(model, [""], scores[:, None], "The score")
