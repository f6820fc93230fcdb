"""A classifier fitted to labelled features: its rankings, and how it does on held-out cases."""

import wearline
from wearline.present.base import describe
from wearline.present.calibration import calibration_lines
from wearline.present.text import number, paragraphs, table


@describe.register
def _fit(fit: wearline.ClassifierFit) -> list[str]:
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


def _rankings(fit: wearline.ClassifierFit) -> list[str]:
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
