import logging

import pytest


@pytest.fixture(autouse=True)
def no_logs():
    """Thousands of runs would bury the story of the one that broke."""
    logging.disable(logging.CRITICAL)
    yield
    logging.disable(logging.NOTSET)
