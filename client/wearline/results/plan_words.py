"""What to do now, what the plan costs, and its calendar."""

from collections import Counter
from collections.abc import Iterable, Sequence

from wearline.present import describe
from wearline.present.tables import Columns, tables
from wearline.present.text import Verdict, counted, in_words, number, paragraphs, percent, table
from wearline.present.wording import (
    money,
    money_title,
)
from wearline.results.forecast_words import DateOf
from wearline.results.plans import Job, PlanOutcome, WorkPlan

_JOBS_SHOWN = 20
REASONS = {
    "due": "Due",
    "failed": "Has failed",
    "shared_visit": "Shares a visit",
    "shutdown": "Shutdown",
    "unplanned_stop": "Unplanned stop",
    "crew": "Crew is full",
    "budget": "Budget",
    "deadline": "Deadline",
}


def task(job: Job) -> str:
    """As in "Replace bearing"."""
    return f"{in_words(job.action)} {job.group}".rstrip()


def why(job: Job) -> str:
    """The job's reason, for people."""
    return REASONS.get(job.reason, job.reason)


@describe.register
def describe_plan(plan: WorkPlan, date_of: DateOf | None = None) -> list[str]:
    """With `date_of`, periods have dates."""
    if not plan.periods:
        return ["Nothing is planned."]
    parts = [_now(plan), _costs(plan), _calendar(plan, date_of), _moves(plan), _spares(plan)]
    return paragraphs(parts)


def _now(plan: WorkPlan) -> list[str]:
    jobs, first = plan.jobs, plan.periods[0]
    if not (now := [job for job in jobs if job.period == 1]):
        coming = f"The first job is in period {jobs[0].period}." if jobs else "No job is planned."
        return [Verdict(f"Do nothing now. {coming}")]
    steps = []
    if failed := len(now) - first.jobs:
        steps.append(f"replace {counted(failed, 'failed unit')}")
    if first.jobs:
        hours = f" and {number(first.hours)} crew hours" if first.hours else ""
        steps.append(
            f"do {counted(first.jobs, 'planned job')} in {counted(first.visits, 'visit')}, "
            f"for {money(first.spend)}{hours}"
        )
    rows = [
        [job.unit, job.site, task(job), number(job.cost), why(job)] for job in now[:_JOBS_SHOWN]
    ]
    rest = [f"The work list has {len(now) - len(rows):,} more."] * (len(now) > len(rows))
    header = ["Unit", "Site", "Task", money_title("Cost"), "Why now"]
    return [Verdict(f"Now: {', and '.join(steps)}."), "", *table(header, rows), *rest]


def _beside(plan: PlanOutcome, way: PlanOutcome, name: str) -> str:
    cost, other = plan.cost, way.cost
    if not (plan.jobs or way.jobs):  # Any difference is the simulation's chance.
        return f"the same as {name}"
    if other <= 0 or abs(cost - other) < 0.005 * other:
        return f"{'about the same as' if other > 0 else 'more than'} {name}"
    return f"{abs(cost / other - 1):.0%} {'less' if cost < other else 'more'} than {name}"


def _costs(plan: WorkPlan) -> list[str]:
    ways = {"The plan": plan.plan, "Each alone": plan.alone, "Run to failure": plan.run_to_failure}
    rows = [
        [
            name,
            number(way.cost),
            f"{number(way.spend.value)} ({number(way.spend.lower)} to {number(way.spend.upper)})",
            *(f"{count:,.1f}" for count in (way.failures, way.jobs, way.visits)),
        ]
        for name, way in ways.items()
    ]
    cost = plan.plan.cost
    verdict = (
        f"Over {counted(len(plan.periods), 'period')} the plan costs {money(cost)}: "
        f"{_beside(plan.plan, plan.alone, 'each unit acting alone')}, and "
        f"{_beside(plan.plan, plan.run_to_failure, 'running to failure')}."
    )
    gap = (
        f"A better plan could save at most {money(plan.objective - plan.bound)}: "
        f"a gap of {percent(plan.gap)} of what set-ups and moves cost."
    )
    return [
        Verdict(verdict),
        "",
        *table(
            [
                "Way of working",
                money_title("Cost"),
                money_title("Spend"),
                "Failures",
                "Jobs",
                "Visits",
            ],
            rows,
        ),
        "Cost is spend, adjusted for the life left at the end. Acting alone keeps to no limit.",
        Verdict(gap if plan.gap >= 1e-6 else "No plan has cheaper set-ups and moves: no gap."),
    ]


def _of(used: float, limit: float | None) -> str:
    return number(used) if limit is None else f"{number(used)} of {number(limit)}"


def _calendar(plan: WorkPlan, date_of: DateOf | None) -> list[str]:
    rows = [
        [
            str(at),
            (date_of or number)(it.start),
            f"{it.jobs:,}",
            f"{it.visits:,}",
            _of(it.hours, it.crew_hours),
            _of(it.spend, it.budget),
            f"{it.expected_failures:,.1f}",
            number(it.expected_spend),
        ]
        for at, it in enumerate(plan.periods, 1)
    ]
    header = [
        "Period",
        "Starts",
        "Jobs",
        "Visits",
        "Crew hours",
        money_title("Spend"),
        "Failures",
        "All spend",
    ]
    title = "Each unit's next job by period, then the failures and whole spend to expect:"
    return [title, "", *table(header, rows)]


def _moves(plan: WorkPlan) -> list[str]:
    moved = [job for job in (*plan.jobs, *plan.later) if job.period != job.best_period]
    rows, end = [], len(plan.periods) + 1
    for reason, count in Counter(map(why, moved)).most_common():
        own = [job for job in moved if why(job) == reason]
        early = sum((job.period or end) < (job.best_period or end) for job in own)
        penalty = number(sum(job.penalty for job in own))
        rows.append([reason, f"{early:,}", f"{count - early:,}", penalty])
    if not rows:
        return []
    later = [f"Left until after the plan: {counted(len(plan.later), 'job')}."] * bool(plan.later)
    return [
        *table(["Why jobs moved", "Earlier", "Later", money_title("Cost of moving")], rows),
        *later,
    ]


def _spares(plan: WorkPlan) -> list[str]:
    stocks = plan.spares.values()
    rows = [
        [
            it.group or "All",
            f"{sum(it.orders[:1]):,}",
            f"{it.reorder_point:,}" if it.reorder_point >= 0 else "On a failure",
            f"{it.order_quantity:,}",
            percent(it.service_level),
            f"{it.jobs_without_parts:,}",
        ]
        for it in stocks
    ]
    header = ["Spares", "Order now", "Reorder at", "Quantity", "Service level", "Jobs short"]
    lines = table(header, rows) if rows else []
    if short := sum(it.jobs_without_parts for it in stocks):
        late = f"Parts cannot come in time for {counted(short, 'job')}, unless more are on hand."
        lines.append(Verdict(late))
    return lines


def _columns(views: Sequence[object], names: Iterable[str]) -> Columns:
    return {name: [getattr(view, name) for view in views] for name in names}


@tables.register
def _plan_tables(plan: WorkPlan) -> dict[str, Columns]:
    of_job = "site unit group action period best_period hours cost reason penalty risk"
    of_period = (
        "start jobs visits hours crew_hours spend budget "
        "expected_jobs expected_failures expected_hours expected_spend"
    )
    of_stock = (
        "group reorder_point order_quantity service_level demand_rate mean_stock cost_rate "
        "jobs_without_parts"
    )
    periods, stocks = plan.periods, list(plan.spares.values())
    orders = [(it.group, at, n) for it in stocks for at, n in enumerate(it.orders, 1) if n]
    return {
        "jobs": _columns(plan.jobs, of_job.split()),
        "periods": {"period": [*range(1, len(periods) + 1)]} | _columns(periods, of_period.split()),
        "spares": _columns(stocks, of_stock.split()),
        "orders": {
            name: [order[at] for order in orders]
            for at, name in enumerate(("group", "period", "quantity"))
        },
        "later": _columns(plan.later, (it for it in of_job.split() if it != "period")),
    }
