"""From generated lifetimes to a replacement age.

Start `wearline serve`, then: python examples/replacement_age.py [HOST:PORT]
"""

import sys

import numpy as np

import wearline

life = 9000 * np.random.default_rng(1).weibull(2.5, size=200)
age, failed = np.minimum(life, 8000), life <= 8000

with wearline.Client(*sys.argv[1:2]) as client:
    fit = client.fit_lifetimes(age=age, failed=failed)
    best = client.optimize_policy(fit, preventive_cost=400, corrective_cost=3000)

print(fit)
print(f"Replace at {best.replacement_age:,.0f} hours, and save {best.saving:.0%}.")
