"""The result of PlanWork."""

from wearline import v1
from wearline.errors import InvalidArgumentError
from wearline.messages import enum_word
from wearline.views import fields
from wearline.views.base import Answer, View
from wearline.views.estimates import Estimate


class Job(View[v1.Job]):
    """One unit's next job."""

    _shown = ("unit", "action", "period", "reason")

    unit = fields.value(str, "The unit's id.")
    group = fields.value(str, "Its group.")
    site = fields.value(str, "Its asset, line or site. Empty if it stands alone.")
    penalty = fields.value(float, "What moving it costs: the added risk, or the life given up.")
    cost = fields.value(float, "The cost of the job, without the set-up.")
    hours = fields.value(float, "Its crew hours, without the set-up.")
    risk = fields.value(float, "The probability of a failure before the job, within the plan.")

    @property
    def action(self) -> str:
        """Either "replace" or "overhaul"."""
        return enum_word(v1.UnitAction, self.message.action)

    @property
    def period(self) -> int | None:
        """When to do it, from 1. None if it is left until after the plan."""
        return self.message.period or None

    @property
    def best_period(self) -> int | None:
        """The period that suits the unit itself. None if that is after the plan."""
        return self.message.best_period or None

    @property
    def reason(self) -> str:
        """Why it is in its period: a word of `v1.JobReason`, such as "due" or "shared_visit"."""
        return enum_word(v1.JobReason, self.message.reason)


class PlanPeriod(View[v1.PlanPeriod]):
    """One period: its listed work, and all that it is expected to see."""

    _shown = ("start", "jobs", "hours", "spend")

    start = fields.value(float, "Its start, in time from now.")
    jobs = fields.value(int, "The number of planned jobs listed.")
    visits = fields.value(int, "The number of visits that they take.")
    hours = fields.value(float, "Their crew hours, with set-ups.")
    spend = fields.value(float, "Their cost, with set-ups.")
    crew_hours = fields.optional(float, "The crew hours that there are. None without a limit.")
    budget = fields.optional(float, "The period's budget. None without one.")
    expected_jobs = fields.value(float, "The planned jobs to expect, as the plan is redone.")
    expected_failures = fields.value(float, "The failures to expect.")
    expected_hours = fields.value(float, "The crew hours of planned work to expect.")
    expected_spend = fields.value(float, "The expected cost of jobs, failures and inspections.")


class PlanOutcome(View[v1.PlanOutcome]):
    """What one way of working comes to over all the periods, by simulation."""

    _shown = ("cost", "failures", "jobs")

    cost = fields.value(float, "The spend, adjusted for the life left at the end. Compare by it.")
    failures = fields.value(float, "The expected number of failures.")
    jobs = fields.value(float, "The expected number of planned jobs.")
    visits = fields.value(float, "The expected number of visits for them.")

    @property
    def spend(self) -> Estimate:
        """The money spent. Its interval shows chance, and takes the models as right."""
        return Estimate(self.message.spend)


class Stock(View[v1.Stock]):
    """What to stock of one group's part against failures, and when to order."""

    _shown = ("group", "reorder_point", "order_quantity")

    group = fields.value(str, "The group.")
    demand_rate = fields.value(float, "The parts that failures take in a unit of time.")
    reorder_point = fields.value(int, "Reorder when stock and orders fall to this. It may be -1.")
    order_quantity = fields.value(int, "How many to order then.")
    service_level = fields.value(float, "The share of failures that find a part in stock.")
    mean_stock = fields.value(float, "The mean number of parts in stock.")
    cost_rate = fields.optional(float, "The stock's cost per unit of time, with a holding cost.")
    jobs_without_parts = fields.value(int, "The listed jobs that come before their parts can.")

    @property
    def orders(self) -> list[int]:
        """The parts to order in each period: for listed jobs, and in the first, for stock."""
        return self.message.orders[:]


class WorkPlan(Answer[v1.PlanWorkResponse]):
    """What to do in each period. Its tables are jobs, periods, spares, orders and later."""

    _shown = ("plan", "gap")

    objective = fields.value(float, "What the plan minimises: set-up costs and jobs' penalties.")
    bound = fields.value(float, "No plan has a lower `objective`.")
    gap = fields.value(float, "The share of `objective` that a better plan could save, at most.")

    @property
    def jobs(self) -> list[Job]:
        """The jobs within the plan, by period and site."""
        return [Job(job) for job in self.message.jobs if job.period]

    @property
    def later(self) -> list[Job]:
        """The jobs that were due within the plan, but are left until after it."""
        return [Job(job) for job in self.message.jobs if not job.period]

    @property
    def periods(self) -> list[PlanPeriod]:
        """One for each period."""
        return list(map(PlanPeriod, self.message.periods))

    @property
    def plan(self) -> PlanOutcome:
        """Following the plan, and redoing it in each period."""
        return PlanOutcome(self.message.plan)

    @property
    def alone(self) -> PlanOutcome:
        """Each unit following its own best policy, with its own set-ups and no limits."""
        return PlanOutcome(self.message.alone)

    @property
    def run_to_failure(self) -> PlanOutcome:
        """Doing no planned work."""
        return PlanOutcome(self.message.run_to_failure)

    @property
    def spares(self) -> dict[str, Stock]:
        """By group, for those that have terms for spares."""
        return {stock.group: Stock(stock) for stock in self.message.spares}

    @property
    def errors(self) -> list[InvalidArgumentError]:
        """Why groups or units are left out. Groups count in order of their first unit."""
        return [InvalidArgumentError(each.message, each.field) for each in self.message.errors]
