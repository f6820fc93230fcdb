"""The result of fitting a classifier to labelled features."""

import numpy as np
from numpy.typing import NDArray

from wearline import columns, v1
from wearline.errors import invalid
from wearline.results.base import View
from wearline.results.calibration import CalibrationReport
from wearline.results.fit import Fit


class FeatureImportance(View[v1.FeatureImportance]):
    """What one feature adds to the score."""

    _shown = ("standardized_weight", "mean_absolute_shap")

    @property
    def standardized_weight(self) -> float:
        """The change in score for one standard deviation. Above 0, more means riskier."""
        return self.message.standardized_weight

    @property
    def mean_absolute_shap(self) -> float:
        """The mean size of its SHAP value over the cases."""
        return self.message.mean_absolute_shap

    @property
    def mean(self) -> float:
        """The feature's mean over the cases."""
        return self.message.mean


class ClassifierFit(Fit):
    """A calibrated classifier, how it does on held-out cases, and which features matter."""

    _shown = ("auc", "weights")

    @property
    def weights(self) -> dict[str, float]:
        """The change in score for one unit of each feature."""
        linear = self.model.predictor.classifier
        return dict(zip(linear.features, linear.weights, strict=True))

    @property
    def auc(self) -> float:
        """The area under the ROC curve, as a mean over the folds."""
        return self.message.classifier.auc

    @property
    def fold_auc(self) -> tuple[float, ...]:
        """That area in each fold."""
        return tuple(self.message.classifier.fold_auc)

    @property
    def confusion_matrix(self) -> v1.ConfusionMatrix:
        """The cases by whether their out-of-fold score is above 0."""
        return self.message.classifier.confusion_matrix

    @property
    def calibration(self) -> CalibrationReport:
        """How well the probabilities match the outcomes of held-out cases."""
        return CalibrationReport(self.message.classifier.calibration)

    @property
    def features(self) -> dict[str, FeatureImportance]:
        """The features by falling size of standardised weight."""
        return {each.name: FeatureImportance(each) for each in self.message.classifier.features}

    @property
    def shap_ranking(self) -> tuple[str, ...]:
        """The features' names by falling mean size of SHAP value."""
        rows = sorted(self.message.classifier.features, key=lambda row: -row.mean_absolute_shap)
        return tuple(row.name for row in rows)

    @property
    def forward_selection(self) -> dict[str, float]:
        """The features in the order picked, each with the cross-validated AUC so far."""
        return {step.feature: step.auc for step in self.message.classifier.forward_selection}

    @property
    def dropped(self) -> tuple[str, ...]:
        """The columns left out as constant or duplicate."""
        return tuple(self.message.classifier.dropped)

    def shap_values(self, features: columns.NamedColumns) -> dict[str, NDArray[np.float64]]:
        """How far each feature moves each case's score from the mean. Other columns are unused."""
        given, known = {str(name): values for name, values in features.items()}, self.features
        if missing := known.keys() - given.keys():
            raise invalid("features", f"has no column {min(missing)!r}. The classifier needs it.")
        return {
            name: weight * (columns.numbers(f"features[{name!r}]", given[name]) - known[name].mean)
            for name, weight in self.weights.items()
        }
