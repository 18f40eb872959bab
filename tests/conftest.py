"""Seeded, quick property tests by default; KTEXACT_TESTS=deep selects the long profile."""

import gc
import os
from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, settings

DEEP = os.environ.get("KTEXACT_TESTS") == "deep"
MUTANTS = os.environ.get("KTEXACT_TESTS") == "mutants"  # a failure is expected, and need not be shrunk

settings.register_profile(
    "ktexact",
    max_examples=400 if DEEP else 20,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate] if MUTANTS else list(Phase),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("ktexact")


def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        is_left_out = item.get_closest_marker("deep")
        if item.get_closest_marker("sampled") and not MUTANTS:
            is_left_out = is_left_out or seen[item.function] % 3
            seen[item.function] += 1
        if is_left_out and not DEEP:
            item.add_marker(pytest.mark.skip(reason="run by `make test-deep`"))


def pytest_configure():
    gc.set_threshold(50_000)  # the collector would walk over the thousands of tests again and again
