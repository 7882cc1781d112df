import threading
from concurrent.futures import ThreadPoolExecutor

from uavcore.model.values import cached


def test_a_cached_property_is_computed_once_and_takes_no_lock():
    both_inside = threading.Barrier(2, timeout=60)

    class Slow:
        @cached
        def value(self):
            return [both_inside.wait()]

    objects = Slow(), Slow()
    with ThreadPoolExecutor(2) as threads:
        values = list(threads.map(lambda slow: slow.value, objects))
    assert sorted(values) == [[0], [1]]
    assert all(slow.value is value for slow, value in zip(objects, values, strict=True))
