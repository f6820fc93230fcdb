"""Usage wear: the fit, and the limit of each mode."""

import wearline
from wearline import v1
from wearline.present.base import NEVER, describe
from wearline.present.fits import headline, parameter_table
from wearline.present.text import number, paragraphs, percent, table


@describe.register
def _fit(fit: wearline.UsageFit) -> list[str]:
    basis = f"From {fit.histories:,} histories, with {fit.failures:,} failures."
    modes = fit.modes
    names = {f"modes[{at}].wear_rate": f"wear rate of {name}" for at, name in enumerate(modes)}
    family = (fit.capacity.WhichOneof("family") or "").replace("_", "-")
    use = [
        [
            name,
            f"{mode.stays:,}",
            f"{mode.failures:,}",
            percent(mode.stationary_probability),
            number(mode.mean_holding_time, "never left"),
            number(mode.exponential_test.p_value if mode.exponential_test else None),
        ]
        for name, mode in modes.items()
    ]
    header = ["mode", "stays", "failures", "long-run share", "mean stay", "p-value of exponential"]
    jumps = [[name, *map(percent, m.jump_probabilities.values())] for name, m in modes.items()]
    parts = [
        [headline("usage wear", fit), f"{basis} The capacity's family is {family}."],
        parameter_table({names.get(path, path): each for path, each in fit.parameters.items()}),
        table(header, use),
        table(["from", *(f"to {name}" for name in modes)], jumps) if len(modes) > 1 else [],
    ]
    if (test := fit.equal_rates_test) is not None:
        parts.append([f"The test that the modes wear alike has p-value {number(test.p_value)}."])
    return paragraphs(parts)


def limit_table(model: v1.UsageWear, rule: v1.WearLimits) -> list[str]:
    rows = [
        [mode.name, number(mode.wear_rate), "never" if limit >= NEVER else number(limit)]
        for mode, limit in zip(model.modes, rule.wear, strict=True)
    ]
    return table(["mode", "wear rate", "replace at wear"], rows)
