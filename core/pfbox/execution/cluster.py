"""Model calls on a Dask cluster."""

import contextlib
import logging
import pickle
import uuid
import warnings
from concurrent.futures import Future
from importlib import import_module

from pfbox.errors import AnalysisError, InputError
from pfbox.execution import cluster_worker
from pfbox.execution.calls import Call, Caller, CallOutcome
from pfbox.execution.processes import pack
from pfbox.execution.roll_call import RollCall

_CONNECT = 10  # s to wait for the scheduler


class ClusterPool:
    capacity = 1024  # calls handed over at once; a long queue tells an adaptive cluster to grow

    def __init__(self, caller: Caller, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "scheduler",
                "needs Dask; install the extra pfbox[cluster], or: pip install distributed",
            ) from None
        packed = pack(caller)
        if not address.strip():
            raise InputError("scheduler", "must be an address, such as tcp://127.0.0.1:8786")
        try:
            with warnings.catch_warnings():  # the roll call names a mismatch that matters
                warnings.filterwarnings("ignore", "Mismatched versions")
                self._client = Client(address, timeout=_CONNECT, set_as_default=False)
        except Exception as error:
            raise InputError(
                "scheduler",
                f"no Dask scheduler answers at '{address[:100]}' ({error}). "
                "Start one with `dask scheduler`, and give the address that it prints",
            ) from None
        self._address, self._analysis = address, uuid.uuid4().hex
        self._roll_call = RollCall(self._client, address)
        try:
            self._roll_call.take()
        except BaseException:
            self._disconnect()
            raise
        # A task rather than scattered data, so that it is made again if its worker dies.
        self._packed = self._client.submit(bytes, packed, pure=False)
        self._executor = self._client.get_executor(pure=False)

    def submit(self, call: Call) -> Future[CallOutcome]:
        # A task that named pfbox's objects would bring down a worker that cannot import them.
        # So this function travels by value, and even its annotations keep clear of them.
        def evaluate(module: str, *arguments: object) -> object:
            return import_module(module).evaluate(*arguments)

        common = cluster_worker.__name__, self._analysis, cluster_worker.build(), self._packed
        try:
            return self._executor.submit(evaluate, *common, pickle.dumps(call))
        except Exception as error:
            raise self._lost(error) from None

    def watch(self) -> None:
        """Called while a call is awaited."""
        self._roll_call.take()

    def result(self, future: Future[CallOutcome]) -> CallOutcome:
        try:
            return future.result()
        except (InputError, AnalysisError):
            raise
        except Exception as error:
            if self._client.status == "running":
                self._roll_call.take(now=True)  # which may know the cause
            raise self._lost(error) from None

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the cluster may be gone
            if self._client.status == "running":
                finish = cluster_worker.finish, self._analysis
                self._client.run(*finish, on_error="ignore", callback_timeout=5)
        self._disconnect()

    def _disconnect(self) -> None:
        # Closing while Dask tries to reach a lost scheduler would log a traceback.
        chatter, mute = logging.getLogger("distributed.client"), logging.Filter("nothing")
        chatter.addFilter(mute)
        try:
            self._client.close()
        finally:
            chatter.removeFilter(mute)

    def _lost(self, error: Exception) -> AnalysisError:
        cause = f"{type(error).__name__}: {error}".strip(": ")[:300]
        return AnalysisError(
            f"The cluster at {self._address} could not finish a model call ({cause}). "
            "Check that it is running. With a cache, the finished calls are kept."
        )
