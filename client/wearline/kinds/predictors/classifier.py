"""The result of fitting a classifier to labelled features."""

import numpy as np
from numpy.typing import NDArray

from wearline import columns, v1
from wearline.errors import invalid
from wearline.kinds.predictors.calibration import CalibrationReport, calibration_lines
from wearline.present import describe
from wearline.present.tables import Columns, as_columns, row_of, tables
from wearline.present.text import number, paragraphs, table
from wearline.views import fields
from wearline.views.base import View
from wearline.views.fit import Fit


class FeatureImportance(View[v1.FeatureImportance]):
    """What one feature adds to the score."""

    _shown = ("standardized_weight", "mean_absolute_shap")

    standardized_weight = fields.value(
        float, "The change in score for one standard deviation. Above 0, more means riskier."
    )
    mean_absolute_shap = fields.value(float, "The mean size of its SHAP value over the cases.")
    mean = fields.value(float, "The feature's mean over the cases.")


class ClassifierFit(Fit):
    """A calibrated classifier, how it does on held-out cases, and which features matter."""

    _shown = ("auc", "weights")
    _part = "classifier"

    auc = fields.value(float, "The area under the ROC curve, as a mean over the folds.")
    fold_auc = fields.repeated(float, "That area in each fold.")
    confusion_matrix = fields.value(
        v1.ConfusionMatrix, "The cases by whether their out-of-fold score is above 0."
    )
    calibration = fields.value(
        CalibrationReport, "How well the probabilities match the outcomes of held-out cases."
    )
    features = fields.by_name(
        FeatureImportance, "The features by falling size of standardised weight."
    )
    dropped = fields.repeated(str, "The columns left out as constant or duplicate.")

    @property
    def weights(self) -> dict[str, float]:
        """The change in score for one unit of each feature."""
        linear = self.model.predictor.classifier
        return dict(zip(linear.features, linear.weights, strict=True))

    @property
    def shap_ranking(self) -> tuple[str, ...]:
        """The features' names by falling mean size of SHAP value."""
        rows = sorted(self.message.classifier.features, key=lambda row: -row.mean_absolute_shap)
        return tuple(row.name for row in rows)

    @property
    def forward_selection(self) -> dict[str, float]:
        """The features in the order picked, each with the cross-validated AUC so far."""
        return {step.feature: step.auc for step in self.message.classifier.forward_selection}

    def shap_values(self, features: columns.NamedColumns) -> dict[str, NDArray[np.float64]]:
        """How far each feature moves each case's score from the mean. Other columns are unused."""
        given = {str(name): values for name, values in columns.items("features", features)}
        known = self.features
        if missing := known.keys() - given.keys():
            raise invalid("features", f"has no column {min(missing)!r}. The classifier needs it.")
        return {
            name: weight * (columns.numbers(f"features[{name!r}]", given[name]) - known[name].mean)
            for name, weight in self.weights.items()
        }


@describe.register
def _fit(fit: ClassifierFit) -> list[str]:
    counts, aucs = fit.confusion_matrix, fit.fold_auc
    outcomes = {
        "failing": (counts.true_positives, counts.false_negatives),
        "sound": (counts.false_positives, counts.true_negatives),
    }
    failing, sound = map(sum, outcomes.values())
    summary = [
        f"Linear classifier, from {failing + sound:,.0f} cases of which {failing:,.0f} are failing",
        f"AUC {fit.auc:.3f}, from {min(aucs):.3f} to {max(aucs):.3f} over {len(aucs)} folds.",
    ]
    confusion = [[name, *map(number, row)] for name, row in outcomes.items()]
    return paragraphs(
        [
            summary,
            _rankings(fit),
            table(["out of fold", "score above 0", "not above"], confusion),
            calibration_lines(fit.calibration),
        ]
    )


def _rankings(fit: ClassifierFit) -> list[str]:
    picks = {
        name: [str(step), f"{auc:.3f}"]
        for step, (name, auc) in enumerate(fit.forward_selection.items(), 1)
    }
    rows = [
        [
            name,
            number(each.standardized_weight),
            number(each.mean_absolute_shap),
            *picks.get(name, ["-", "-"]),
        ]
        for name, each in fit.features.items()
    ]
    return table(["feature", "weight per sd", "mean |SHAP|", "picked", "AUC so far"], rows)


@tables.register
def _tables(fit: ClassifierFit) -> dict[str, Columns]:
    names, weights = ("standardized_weight", "mean_absolute_shap", "mean"), fit.weights
    rows = [
        {"feature": name, "weight": weights.get(name)} | row_of(each, names)
        for name, each in fit.features.items()
    ]
    return {"features": as_columns(rows)}
