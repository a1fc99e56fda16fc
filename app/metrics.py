"""Prometheus metrics. The counts are kept in the store, so every API process gives the same for the whole service."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from solvers.problems.kinds import Kind
from workers.store.census import Census
from workers.store.deliveries import Verdict

OUTCOMES = (
    *("optimal", "primal_infeasible", "dual_infeasible", "approximate", "iteration_limit", "time_limit"),
    *("failed", "cancelled"),
)


def exposition(census: Census, is_accepting: bool) -> bytes:
    return generate_latest(_Collector(census, is_accepting))


@dataclass(frozen=True)
class _Collector:
    census: Census
    is_accepting: bool

    def collect(self) -> Iterator[Metric]:
        queued = GaugeMetricFamily("farkas_queue_depth", "Jobs that wait for a worker.", labels=["lane"])
        for lane, count in sorted(self.census.queued.items()):
            queued.add_metric([lane], count)
        yield queued
        yield GaugeMetricFamily("farkas_jobs_running", "Jobs that are being solved.", self.census.running)
        yield GaugeMetricFamily("farkas_workers", "Workers that are ready.", len(self.census.workers))
        yield GaugeMetricFamily("farkas_store_accepting", "Whether the store takes new jobs.", self.is_accepting)
        stored = GaugeMetricFamily("farkas_stored_bytes", "Jobs, problems, results and traces.", labels=["place"])
        stored.add_metric(["store"], self.census.stored_bytes - self._count("filed_bytes"))
        stored.add_metric(["files"], self._count("filed_bytes"))
        yield stored
        yield self._counter("accepted", "Jobs accepted.", "kind", get_args(Kind))
        yield self._counter("ended", "Jobs ended, by their status, or failed or cancelled.", "status", OUTCOMES)
        yield CounterMetricFamily("farkas_retries", "Times that a job went back to the queue.", self._count("retries"))
        yield CounterMetricFamily("farkas_overruns", "Small jobs that became large ones.", self._count("overruns"))
        yield GaugeMetricFamily("farkas_callbacks_pending", "Callbacks that are owed.", self.census.callbacks)
        yield self._counter("callbacks", "Tries at a callback.", "outcome", get_args(Verdict), "farkas")
        yield self._histogram("waiting", "From a job's acceptance to its first start.")
        yield self._histogram("solving", "From the start of a job's last attempt to its end.")

    def _count(self, name: str) -> float:
        return self.census.counters.get(name, 0)

    def _counter(self, name: str, meaning: str, label: str, values: tuple[str, ...], of: str = "farkas_jobs") -> Metric:
        family = CounterMetricFamily(f"{of}_{name}", meaning, labels=[label])
        for value in values:
            family.add_metric([value], self._count(f"{name}:{value}"))
        return family

    def _histogram(self, name: str, meaning: str) -> Metric:
        bounds = [*(f"{bound:g}" for bound in self.census.buckets), "+Inf"]
        buckets = list(zip(bounds, accumulate(self._count(f"{name}:{bound}") for bound in bounds), strict=True))
        total = self._count(f"{name}:microseconds") / 1e6
        return HistogramMetricFamily(f"farkas_{name}_seconds", meaning, buckets, total)
