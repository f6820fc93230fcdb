"""Lives from work orders, and what was done to get them."""

import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wearline.errors import invalid
from wearline.orders.cells import Flags, Floats
from wearline.orders.choosing import listed
from wearline.present.text import number, plain, table

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class ComponentSummary:
    """One component's lives, and the mean costs of its jobs. None where no job has a cost."""

    component: str
    failed: int
    preventive: int
    running: int
    retired: int
    preventive_cost: float | None
    corrective_cost: float | None
    preventive_jobs_with_cost: int
    corrective_jobs_with_cost: int


@dataclass(frozen=True, repr=False)
class Lives:
    """A row for each life, in order of place and date. Print it to see what was done.

    Attributes:
        unit: A unique id: the place, and the life's number there.
        removed: NaT while the part is in service.
        outcome: "failed", "preventive", "running", or "suspended" if the asset was retired.
        cost: That of the job that ended the life, or NaN.
        log: With readings, the arguments of `Client.fit_inspection_log`.
        orders: The number of rows given, of which `left_out` counts some by reason.
        jobs: The replacements, after `merged` orders were joined to another.
    """

    unit: list[str]
    asset: list[str]
    component: list[str]
    position: list[str]
    installed: NDArray[np.datetime64]
    removed: NDArray[np.datetime64]
    age: Floats
    entry_age: Floats
    outcome: NDArray[np.str_]
    cost: Floats
    time_unit: str
    metered: bool
    as_of: str
    log: dict[str, Any] | None
    components: tuple[ComponentSummary, ...]
    orders: int
    left_out: dict[str, int]
    merged: int
    jobs: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.unit)

    @property
    def failed(self) -> Flags:
        failed: Flags = self.outcome == "failed"
        return failed

    def for_fit(self) -> dict[str, Any]:
        """The arguments of `Client.fit_lifetimes`."""
        self._require_one_component()
        late = {"entry_age": self.entry_age} if self.entry_age.any() else {}
        return {"age": self.age, "failed": self.failed, "time_unit": self.time_unit, **late}

    def for_inspection_log(self) -> dict[str, Any]:
        """The arguments of `Client.fit_inspection_log`."""
        self._require_one_component()
        if self.log is None:
            raise invalid("readings", "none were given, so there is no inspection log.")
        return {**self.log, "time_unit": self.time_unit}

    def for_advice(self) -> dict[str, Any]:
        """The arguments of `Client.advise`, with the mean costs that the orders have."""
        removed = np.isin(self.outcome, ("preventive", "suspended"))
        arguments: dict[str, Any]
        if self.log is None:
            arguments = self.for_fit() | {"unit": self.unit, "removed": removed}
        else:
            arguments = self.for_inspection_log()
            arguments["sensors"] = arguments.pop("covariates")
            arguments["removed"] = np.zeros(len(arguments["age"]), np.bool_)
            arguments["removed"][self._last_rows()] = removed
        means = asdict(self.components[0])
        return arguments | {
            name: means[name] for name in ("preventive_cost", "corrective_cost") if means[name]
        }

    def table(self) -> dict[str, list[Any]]:
        """The columns that `wearline fit` reads: the lives, or with readings their log."""
        unit = "running hours" if self.metered and self.time_unit == "hours" else self.time_unit
        if self.log is not None:
            outcome = np.full(len(self.log["age"]), "", object)
            outcome[self._last_rows()] = self.outcome
            own = {"unit": self.log["unit"], f"age ({unit})": _cells(self.log["age"])}
            readings = {name: _cells(it) for name, it in self.log["covariates"].items()}
            return own | readings | {"outcome": outcome.tolist()}
        columns = {
            "unit": self.unit,
            "asset": self.asset,
            "component": self.component,
            "position": self.position,
            "installed": _dates(self.installed),
            "removed": _dates(self.removed),
            f"age ({unit})": _cells(self.age),
            f"entry_age ({unit})": _cells(self.entry_age),
            "outcome": self.outcome.tolist(),
            "cost": _cells(self.cost.round(6)),
        }
        return {name: it for name, it in columns.items() if any(it) or name == "removed"}

    def to_pandas(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.table())

    def to_json(self) -> str:
        """What was done, without the rows."""
        names = "orders left_out merged jobs as_of time_unit notes warnings"
        summary = {name: getattr(self, name) for name in names.split()}
        components = list(map(asdict, self.components))
        return json.dumps({"lives": len(self), **summary, "components": components}, indent=2)

    def __repr__(self) -> str:
        return f"Lives({len(self):,} from {self.orders:,} orders)"

    def __str__(self) -> str:
        lines = [
            f"Orders: {self.orders:,}. Replacements: {self.jobs:,}. Lives: {len(self):,}, "
            f"in {self.time_unit}{' on the meter' * self.metered} up to {self.as_of}.",
            *(f"Left out, {reason}: {count:,}." for reason, count in self.left_out.items()),
            *([f"Merged into another order's job: {self.merged:,}."] if self.merged else []),
            *self.notes,
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        header = ["Component", "Failed", "Planned", "Running", "Retired"]
        header += ["Mean planned cost", "Mean unplanned cost"]
        rows = [
            [
                it.component or "all",
                *(f"{count:,}" for count in (it.failed, it.preventive, it.running, it.retired)),
                _mean(it.preventive_cost, it.preventive_jobs_with_cost),
                _mean(it.corrective_cost, it.corrective_jobs_with_cost),
            ]
            for it in self.components
        ]
        return "\n".join([*map(plain, lines), "", *table(header, rows)])

    def _last_rows(self) -> Flags:
        unit = np.array((self.log or {})["unit"], object)
        return np.append(unit[1:] != unit[:-1], True)

    def _require_one_component(self) -> None:
        if len(self.components) > 1:
            failures = listed({it.component: it.failed for it in self.components})
            problem = f"one model cannot serve several components. Keep one of: {failures}."
            raise invalid("component", problem)


def _mean(cost: float | None, jobs: int) -> str:
    return "none" if cost is None else f"{number(cost)} (of {jobs:,})"


def _cells(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def _dates(times: NDArray[np.datetime64]) -> list[str]:
    distinct, code = np.unique(times, return_inverse=True)
    texts = [str(it).removesuffix("T00:00:00").removesuffix("NaT") for it in distinct]
    return list(map(texts.__getitem__, code.tolist()))
