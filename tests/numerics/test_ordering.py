import numpy as np
import pytest

from wearline_service.numerics.ordering import order_by_unit


@pytest.mark.parametrize(("rows", "units"), [(50, 5), (150_000, 1), (150_000, 9000)])
def test_the_order_is_that_of_one_stable_sort(rows, units):
    unit, age, failed = np.random.default_rng(0).integers([[units], [9], [2]], size=(3, rows))
    assert np.array_equal(order_by_unit(unit, age, failed), np.lexsort((failed, age, unit)))
