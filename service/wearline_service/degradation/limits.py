"""The stated limits of a degradation model and its data. docs/limits.md lists them for callers."""

UNITS = 20_000
CELLS = 8_000_000  # Rows times sensors and conditions.
MOMENTS = 30_000  # Readings that like units and the blend learn from. More are thinned.
INCREMENTS = 100_000  # That a process is fitted to. With more, units are sampled.
CONDITIONS = 8
FORMS = 5
STAGES = 20
PATHS = 200
PATH_POINTS = 20_000
INSPECTIONS_IN_A_LIFE = 500
INSPECTIONS_IN_A_CYCLE = 5_000
