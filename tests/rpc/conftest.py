import pytest

from tests.support.api import Api


@pytest.fixture(scope="session")
def api(stub):
    return Api(stub)
