"""Bucket numbers are stored, so the table must give those that the logarithm gave."""

import math

from livemap.core.durations import GROWTH, bucket_of
from livemap.core.limits import MAX_TIME, MIN_TIME


def by_logarithm(duration):
    return 1 + int(math.log(duration) * (1 / math.log(GROWTH))) if duration else 0


def test_every_bucket_begins_where_the_logarithm_says():
    longest = MAX_TIME - MIN_TIME
    for bucket in range(by_logarithm(longest) + 1):
        low, high = 0, longest
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if by_logarithm(middle) < bucket else (low, middle)
        for duration in (max(low - 1, 0), low, low + 1, low + low // 25, longest):
            assert bucket_of(duration) == by_logarithm(duration)
