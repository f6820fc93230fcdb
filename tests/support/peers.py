"""Independent implementations of the laws that SciPy lacks."""

import numpy as np
from scipy import integrate, linalg, optimize


class BySurvival:
    """A SciPy-like law from a textbook survival function, which is negligible after `end`."""

    def __init__(self, survival, density, end, kinks=None):
        self.sf = np.vectorize(survival, otypes=[float])
        self.pdf = np.vectorize(density, otypes=[float])
        self._end, self._kinks = end, kinks

    def cdf(self, age):
        return 1 - self.sf(age)

    def ppf(self, probability):
        def root(p):
            return optimize.brentq(lambda age: self.cdf(age) - p, 0, self._end, xtol=1e-30)

        return np.vectorize(root)(probability)

    def mean(self):
        return integrate.quad(self.sf, 0, self._end, points=self._kinks, epsrel=1e-11, limit=200)[0]


def by_hazard(cumulative, hazard, end):
    return BySurvival(
        lambda t: np.exp(-cumulative(t)), lambda t: hazard(t) * np.exp(-cumulative(t)), end
    )


def by_matrix_exponential(initial, rates, end):
    generator = np.diag(rates[:-1], 1) - np.diag(rates)

    def state(age):
        return np.array(initial) @ linalg.expm(generator * age)

    return BySurvival(lambda t: state(t).sum(), lambda t: state(t)[-1] * rates[-1], end)
