"""What a rule on age and level achieves, and the best of a class.

With a precision target, the boundary is the best of those that are cheapest at some price on
imprecision, and of the other classes' best.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from wearline_service.jumps.control.cells import SHORTEST_HORIZON, Cells, horizon_of
from wearline_service.jumps.control.classes import Candidates, Search
from wearline_service.jumps.control.rules import due_ages
from wearline_service.jumps.model import JumpDegradation
from wearline_service.policies.optimum import Optimum, Priced, usual_notices
from wearline_service.policies.precision import frontier_of, precision_of
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.policies.terms import Terms

CLASSES = ("boundary", "rectangle", "survival_contour", "line")
# A rule that ends every cycle within this share of the horizon gets a finer grid of its own.
_EARLY = 1 / 40
# Less than this is within the error of the grid.
_LEAST_SAVING = 1e-5


class Pricer:
    """A model made ready to price any rule."""

    def __init__(self, model: JumpDegradation, terms: Terms) -> None:
        window = terms.precision.window if terms.precision else None
        self.cells = Cells(model, horizon_of(model), window)
        self.terms = replace(terms, mean_life=self.cells.run_to_failure(0.0).uptime)
        self.run_to_failure = self.priced(RunToFailure(), self.cells)

    def cells_for(self, rule: Rule, cells: Cells, margin: float = 1.01) -> Cells:
        """`cells`, or finer ones if the rule never uses most of them."""
        last = due_ages(rule, cells.model, np.zeros(1)).item()
        return (
            Cells(cells.model, margin * last, cells.window)
            if SHORTEST_HORIZON < last < _EARLY * cells.ages[-1]
            else cells
        )

    def priced(self, rule: Rule, cells: Cells) -> Priced:
        return Priced(rule, self.terms.performance(lambda rate: cells.cycle(rule, rate)))


def best_policy(pricer: Pricer, word: str, frontier_points: int, compare: bool) -> Optimum:
    terms, baseline = pricer.terms, pricer.run_to_failure
    start = baseline.performance.cost * (terms.discount_rate or 1.0)

    def candidates(cells: Cells, word: str, broad: bool = False) -> Candidates:
        search = Search(cells, terms, broad)
        found: Candidates = (
            search.boundary(start) if word == "boundary" else getattr(search, word)()
        )
        return found

    def or_run_to_failure(priced: Priced) -> Priced:
        value = baseline.performance.objective
        return (
            priced
            if priced.performance.objective < value - _LEAST_SAVING * abs(value)
            else baseline
        )

    @cache
    def best_of(word: str) -> Priced:
        cells, rule = pricer.cells, candidates(pricer.cells, word).best
        for _ in range(8):
            if (finer := pricer.cells_for(rule, cells, margin=4)) is cells:
                break
            # Rules that outlast the finer grid would be cut short on it, and so look dearer.
            cells, rule = finer, candidates(finer, word).best
        return or_run_to_failure(pricer.priced(rule, pricer.cells_for(rule, pricer.cells)))

    best, frontier = best_of(word), []
    if frontier_points:
        found = candidates(pricer.cells, word, broad=True)
        rates = np.append(terms.prices.rate(found.cycles), start)
        for index in frontier_of(
            rates, np.append(precision_of(found.cycles), 1.0), frontier_points
        ):
            rule = found.rule_at(int(index)) if index < found.values.size else RunToFailure()
            frontier.append(pricer.priced(rule, pricer.cells))
    return Optimum(
        best,
        baseline,
        age_limit=or_run_to_failure(_best_age_limit(pricer)),
        frontier=tuple(frontier),
        classes=tuple(map(best_of, CLASSES)) if compare else (),
        notices=(
            *pricer.cells.notices(best.rule, terms.mean_life or math.inf),
            *usual_notices(best, terms),
        ),
    )


def _best_age_limit(pricer: Pricer) -> Priced:
    rule = Search(pricer.cells, pricer.terms, broad=False).age_limit().best
    return pricer.priced(rule, pricer.cells)
