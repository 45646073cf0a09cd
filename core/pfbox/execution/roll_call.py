"""Who is working on a Dask cluster. Dask itself waits in silence for a worker that cannot serve."""

import logging
import time
from collections.abc import Mapping
from typing import Any

from pfbox.errors import AnalysisError
from pfbox.execution import cluster_worker

_EVERY = 1.0  # s between looks
_ANSWER = 5.0  # s for the cluster to answer
_REMINDER = 60.0  # s until the second message about one wait; the gaps then double
_PATIENCE = 600.0  # s without workers, after which those that were lost are given up
_log = logging.getLogger("pfbox")


class RollCall:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._fit: set[str] = set()  # the workers, past and present, that have the right software
        self._due = 0.0
        self._waiting_since: float | None = None
        self._reminder = 0.0

    def take(self, now: bool = False) -> None:
        """Unless it is too soon. It raises if the analysis cannot go on."""
        if not now and time.monotonic() < self._due:
            return
        try:
            present = set(self._ask(self._client.scheduler.ncores))
            if new := present - self._fit:
                self._examine(new)
        except AnalysisError:
            raise
        except Exception:  # if it is lost for good, Dask soon fails the calls
            self._wait("The cluster at %s does not answer", may_end=False)
        else:
            if not present:
                what = "has lost all its workers" if self._fit else "has no workers yet"
                self._wait(f"The scheduler at %s {what}", may_end=bool(self._fit))
            elif self._waiting_since is not None:
                self._waiting_since = None
                _log.warning("The cluster has a worker, so the analysis goes on.")
        self._due = time.monotonic() + _EVERY

    def _ask(self, question: Any, **keywords: Any) -> Any:
        return self._client.sync(question, callback_timeout=_ANSWER, **keywords)

    def _examine(self, workers: set[str]) -> None:
        """Versions come first, as plain data that any Dask can send."""
        from distributed.versions import get_versions

        scheduler, own = self._client.scheduler, _software(get_versions())
        versions = {"The scheduler": self._ask(scheduler.versions)}
        asked = {"msg": {"op": "versions"}, "workers": sorted(workers), "on_error": "ignore"}
        answers = self._ask(scheduler.broadcast, **asked)
        versions |= {f"The worker at {address}": answer for address, answer in answers.items()}
        for who, theirs in versions.items():
            for name, version in _software(theirs).items():
                if version != own[name]:
                    raise AnalysisError(
                        f"{who} has {name} {version}, and this machine has {own[name]}. "
                        "A Dask cluster needs the same versions throughout."
                    )
        if not answers:
            raise TimeoutError
        builds = self._client.run(
            cluster_worker.build, workers=list(answers), on_error="return", callback_timeout=_ANSWER
        )
        for address, found in builds.items():
            if found == cluster_worker.build():
                self._fit.add(address)
            elif isinstance(found, str):
                raise AnalysisError(f"The worker at {address} {cluster_worker.OTHER_PFBOX}.")
            elif not isinstance(found, OSError):  # which means that it has just left
                raise AnalysisError(
                    f"The worker at {address} has no pfbox, or an older one ({str(found)[:200]}). "
                    "Install the same there as here, and restart the worker."
                )

    def _wait(self, state: str, may_end: bool) -> None:
        if self._waiting_since is None:
            self._waiting_since, self._reminder = time.monotonic(), 0.0
        waited, state = time.monotonic() - self._waiting_since, state % self._address
        if may_end and waited > _PATIENCE and not self._is_managed():
            raise AnalysisError(
                f"{state}, and none has come in {waited / 60:.0f} minutes. "
                "With a cache, the finished calls are kept for the next run."
            )
        if waited >= self._reminder:
            self._reminder = max(_REMINDER, 2 * waited)
            so_far = f", after {waited / 60:.0f} min" if waited >= _REMINDER else ""
            _log.warning("%s%s. Waiting for `dask worker %s`.", state, so_far, self._address)

    def _is_managed(self) -> bool:
        """Such as an adaptive cluster, whose next workers may be in a queue for hours."""
        keys = ["cluster-manager-info"]
        try:
            return bool(self._ask(self._client.scheduler.get_metadata, keys=keys, default={}))
        except OSError:
            return False


def _software(versions: Mapping[str, Any]) -> dict[str, str]:
    packages = versions["packages"]
    python = ".".join(packages["python"].split(".")[:2])
    return {"Python": python, "dask": packages["dask"], "distributed": packages["distributed"]}
