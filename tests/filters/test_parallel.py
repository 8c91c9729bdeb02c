import threading
from contextlib import closing
from itertools import count

import pytest

from broadcastcs.filters.parallel import ThreadPool


@pytest.fixture(params=[1, 2, 5])
def pool(request):
    before = set(threading.enumerate())
    with closing(ThreadPool(request.param)) as made:
        yield made
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("reads_ahead", [True, False])
def test_the_order_is_kept_when_later_work_ends_first(reads_ahead):
    second_is_done = threading.Event()

    def work(number):
        assert number or second_is_done.wait(30)
        second_is_done.set()
        return -number

    with closing(ThreadPool(2)) as pool:
        results = pool.ordered_map(work, range(50), reads_ahead=reads_ahead)
        assert list(results) == list(range(0, -50, -1))


def test_more_stages_than_threads_and_maps_within_maps(pool):
    numbers = range(200)
    for stage in range(9):
        numbers = pool.ordered_map(
            lambda n: sum(pool.ordered_map(abs, [n, -1])), numbers, reads_ahead=stage % 3 > 0
        )
    assert list(numbers) == list(range(9, 209))


def test_it_reads_ahead_but_only_so_far():
    made, is_full = [], threading.Event()

    def numbers():
        for number in count():
            made.append(number)
            if number == 2:
                is_full.set()
            yield number

    with closing(ThreadPool(4)) as pool:
        results = pool.ordered_map(abs, numbers(), max_at_once=1)
        assert next(results) == 0
        assert is_full.wait(30)
    assert made == [0, 1, 2]


def test_without_reading_ahead_only_the_caller_reads(pool):
    readers = (threading.current_thread() for _ in range(50))
    found = set(pool.ordered_map(lambda thread: thread, readers, reads_ahead=False))
    assert found == {threading.current_thread()}


@pytest.mark.parametrize("is_in_the_work", [True, False])
def test_an_error_comes_in_its_turn(pool, is_in_the_work):
    def divided(number):
        return 6 // number

    work, items = (divided, range(-3, 99)) if is_in_the_work else (int, map(divided, range(-3, 99)))
    results = pool.ordered_map(work, items)
    assert [next(results) for _ in range(3)] == [-2, -3, -6]
    with pytest.raises(ZeroDivisionError):
        next(results)
