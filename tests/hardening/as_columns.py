"""Batches of units from rows to columns and back, written apart from the product's own code."""

import math

from wearline import v1


def has_unit_columns(request):
    batches = v1.UpdatePosteriorRequest | v1.ForecastFleetRequest
    return isinstance(request, batches) and request.HasField("columns")


def as_columns(request):
    """The same request. Conditions that all have the same plain fields become columns too."""
    made, units = _without(request, "units"), request.units
    columns = made.columns
    columns.id.extend(unit.id for unit in units)
    for name in ("age", "preventive_cost", "corrective_cost"):
        if hasattr(columns, name):
            values = (getattr(unit, name) if unit.HasField(name) else math.nan for unit in units)
            getattr(columns, name).extend(values)
    _add_conditions([unit.condition for unit in units], columns.conditions)
    if isinstance(request, v1.UpdatePosteriorRequest):
        for unit in units:
            columns.reading_counts.append(len(unit.readings.age))
            for name in ("age", "level", "mode"):
                getattr(columns.readings, name).extend(getattr(unit.readings, name))
            for at, column in enumerate(unit.readings.covariates):
                if at == len(columns.readings.covariates):
                    columns.readings.covariates.add(name=column.name)
                columns.readings.covariates[at].values.extend(column.values)
    return made


def _add_conditions(conditions, columns):
    forms = {(each.HasField("level"), each.belief.WhichOneof("unknown")) for each in conditions}
    given = {field.name for each in conditions for field, _ in each.ListFields()}
    if len(forms) > 1 or given - {"age", "level", "belief", "failed"}:
        columns.rows.extend(conditions)
        return
    ((_, form),) = forms
    for each in conditions if given else ():
        for name in {"age"} | given - {"belief"}:
            getattr(columns, name).append(getattr(each, name))
        belief = getattr(each.belief, form) if form else None
        for field in belief.DESCRIPTOR.fields if form else ():
            getattr(columns.belief, field.name).append(getattr(belief, field.name))


def as_rows(request):
    """The same request, if its columns are of lengths that the service accepts."""
    made, columns, end = _without(request, "columns"), request.columns, 0
    for row, label in enumerate(columns.id):
        unit = made.units.add(id=label, condition=_condition(columns.conditions, row))
        for name in ("age", "preventive_cost", "corrective_cost"):
            if (column := getattr(columns, name, ())) and not math.isnan(column[row]):
                setattr(unit, name, column[row])
        if (counts := getattr(columns, "reading_counts", ())) and counts[row]:
            own, end = slice(end, end + counts[row]), end + counts[row]
            for name in ("age", "level", "mode"):
                getattr(unit.readings, name).extend(getattr(columns.readings, name)[own])
            for column in columns.readings.covariates:
                unit.readings.covariates.add(name=column.name, values=column.values[own])
    return made


def _condition(columns, row):
    if columns.rows:
        return columns.rows[row]
    fields = {
        name: each[row] for name in ("age", "level", "failed") if (each := getattr(columns, name))
    }
    if belief := {field.name: each[row] for field, each in columns.belief.ListFields()}:
        form = (
            "drift" if "sd" in belief else "drift_and_variance" if "mean" in belief else "variance"
        )
        fields["belief"] = {form: belief}
    return fields


def _without(request, name):
    made = type(request)()
    made.CopyFrom(request)
    made.ClearField(name)
    return made
