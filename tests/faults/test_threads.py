"""Threads outlive neither a fork, nor a fault, nor the fits that limited them."""

import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import gapfit
from gapfit.threads import in_parallel, meanwhile, use_threads

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def in_forked_child(work):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(work).get(timeout=60)


def threaded_fit():
    y = np.random.default_rng(0).standard_normal(600)
    y[::7] = np.nan
    return gapfit.fit(y, np.ones(600), threads=2).beta


def test_a_forked_child_fits_on_threads_of_its_own():
    assert threaded_fit() == in_forked_child(threaded_fit)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_nested_jobs_all_finish_in_order(threads):
    def squares():
        return in_parallel(lambda x: x * x, range(6))

    with use_threads(threads), meanwhile(squares, squares) as results:
        own = squares()
    assert results == [own, own] == [[0, 1, 4, 9, 16, 25]] * 2


def test_a_fault_waits_for_the_job_that_has_begun_and_drops_the_others():
    begun, done = threading.Event(), []

    def job():
        begun.set()
        time.sleep(0.2)
        done.append(True)

    with pytest.raises(KeyError), use_threads(2), meanwhile(job, job):
        begun.wait(10)
        raise KeyError
    assert done == [True]


def limits():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture
def other():
    """Runs a call in a second thread. BLAS has three threads."""
    with use_threads():  # which loads every BLAS that a fit uses
        pass
    with threadpool_limits(3, user_api="blas"), ThreadPoolExecutor(1) as pool:
        yield lambda *call: pool.submit(*call).result()


def test_overlapping_fits_give_blas_its_threads_back(other):
    second = ExitStack()
    with use_threads(2):
        assert in_parallel(lambda _: limits(), range(2)) == [{1}, {1}]
        other(second.enter_context, use_threads())
    assert other(limits) == {1}
    other(second.close)
    assert limits() == other(limits) == {3}


def test_a_fit_in_a_second_thread_limits_blas_too(other):
    running = ExitStack()
    other(running.enter_context, use_threads())
    during = other(limits)
    other(running.close)
    assert (during, limits()) == ({1}, {3})
