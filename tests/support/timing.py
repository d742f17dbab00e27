"""Measuring for the benchmarks."""

import time
import tracemalloc


def side_by_side(jobs, rounds=15):
    """Each job's shortest time. The jobs take turns, so that a busy spell slows them all."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def growth(short, long, rounds=7):
    seconds = side_by_side({"short": short, "long": long}, rounds)
    return f"time {seconds['long'] / seconds['short']:.1f} x, memory {peak_memory(long) / peak_memory(short):.1f} x"


def peak_memory(job):
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
