"""Predictors in the RPCs."""

from wearline_service.rpc.predictor_cutoff import evaluate as evaluate
from wearline_service.rpc.predictor_cutoff import optimize as optimize
