"""The stated limit of every size in a request. docs/limits.md lists them for callers."""

MESSAGE_BYTES = 64 * 2**20
ROWS = 2_000_000
BATCH = 100_000
READINGS_PER_UNIT = 100_000
SIMULATED_CYCLES = 10_000_000
FAILURES_PER_CYCLE = 1_000
BACKTEST_HISTORIES = 100_000
UNCERTAIN_PARAMETERS = 64
QUANTILES = 99
CURVE_POINTS = 10_000
PHASES = 20
TABLE_POINTS = 10_000
NESTED_LAWS = 32
LAW_DEPTH = 4

# Products and squares of numbers in this range stay far from overflow.
LARGEST = 1e50
SMALLEST = 1e-50
