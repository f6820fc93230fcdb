"""Predictors in the RPCs. Each kind of data loads alone, since scikit-learn is slow to import."""

from importlib import import_module

from wearline import v1
from wearline_service.rpc import fields
from wearline_service.rpc.predictor_cutoff import evaluate as evaluate
from wearline_service.rpc.predictor_cutoff import optimize as optimize

_FITTERS = {"alert_history": "alert_history_fit", "labelled_features": "features_fit"}


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    module = import_module(f"wearline_service.rpc.{_FITTERS[fields.chosen(request, 'data')]}")
    response: v1.FitModelResponse = module.fit(request, confidence)
    return response
