"""Measuring for the benchmarks."""

import time
import tracemalloc


def best_time(job, repeats=7):
    """The shortest of several runs, after one that fills the caches."""
    job()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory(job):
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
