"""When and how many parts to reorder, under Poisson demand, a fixed lead time and backorders."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service import checks, limits
from wearline_service.numerics.arrays import Array, Indices


@dataclass(frozen=True)
class StockTerms:
    lead_time: float
    service_level: float | None
    holding_cost: float | None
    shortage_cost: float | None
    order_cost: float


@dataclass(frozen=True)
class Stock:
    reorder_point: int
    order_quantity: int
    service_level: float
    mean_stock: float
    cost_rate: float | None


def best_stock(rate: float, terms: StockTerms) -> Stock:
    """The position, of parts in stock and on order, is spread evenly over (r, r + Q]."""
    holding, shortage = terms.holding_cost or 0.0, terms.shortage_cost or 0.0
    mean, ordering = rate * terms.lead_time, rate * terms.order_cost
    batch = math.sqrt(2 * ordering / holding) if ordering else 1.0
    widest = batch * math.sqrt(1 + holding / shortage) if shortage else batch
    way_out = "Check the lead time, the costs and their units."
    checks.at_most("", math.ceil(mean + widest), limits.PARTS_IN_STOCK, "parts", way_out)
    reach = math.ceil(2 * widest + 10 * math.sqrt(mean) + 20)
    position = np.arange(int(mean) - reach, int(mean) + reach + 1)
    fills = _at_most(position - 1, mean)
    stock = (position * fills - mean * _at_most(position - 2, mean)).clip(0)
    waiting = mean * _more_than(position - 1, mean) - position * _more_than(position, mean)
    costs = holding * stock + shortage * waiting.clip(0)
    if terms.service_level is None:
        # Federgruen and Zheng: the costs are convex, so the cheapest positions are neighbours.
        order = costs.argsort(kind="stable")
        quantity = (
            int(np.argmin((ordering + costs[order].cumsum()) / np.arange(1, order.size + 1))) + 1
        )
        first = int(order[:quantity].min())
    else:
        quantity, sums = max(round(batch), 1), np.append(0, fills.cumsum())
        first = int(np.argmax(sums[quantity:] - sums[:-quantity] >= terms.service_level * quantity))
        first = first if rate else reach  # Nothing fails, so nothing need be kept.
    held = slice(first, first + quantity)
    return Stock(
        int(position[first]) - 1,
        quantity,
        float(fills[held].mean()) if rate else 1.0,
        float(stock[held].mean()),
        float(ordering / quantity + costs[held].mean()) if holding else None,
    )


def _at_most(count: Indices, mean: float) -> Array:
    return np.where(count < 0, 0.0, scipy.special.pdtr(count.clip(0), mean))


def _more_than(count: Indices, mean: float) -> Array:
    return np.where(count < 0, 1.0, scipy.special.pdtrc(count.clip(0), mean))


def orders(stock: Stock, jobs: Indices, lead_periods: int, on_hand: int) -> tuple[Indices, int]:
    """The parts to order in each period, and the number of jobs that will have none.

    Parts on hand go first to the jobs that no order could reach, then to stock, then to other jobs.
    """
    soon = int(jobs[:lead_periods].sum())
    spare = on_hand - soon
    batches = max(-(-(stock.reorder_point + 1 - spare) // stock.order_quantity), 0)
    surplus = max(spare - stock.reorder_point - 1, 0)
    placed = np.zeros(jobs.size, dtype=np.int64)
    needed = np.diff(
        (jobs[lead_periods:].cumsum() - min(surplus, max(spare, 0))).clip(0), prepend=0
    )
    placed[: needed.size] = needed
    placed[0] += batches * stock.order_quantity
    return placed, max(-spare, 0)
