import numpy as np
import pytest


@pytest.fixture(autouse=True)
def tails_take_their_limits():
    with np.errstate(all="ignore"):
        yield
