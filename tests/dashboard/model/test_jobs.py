import threading
import time

import pytest

from pfbox.errors import InputError
from pfbox_dashboard.model.jobs import MAX_AT_ONCE, Runner


class Endless:
    """Work that only a stop flag ends."""

    def __init__(self):
        self.started, self.ended = threading.Event(), threading.Event()

    def __call__(self, progress):
        self.started.set()
        try:
            while True:
                progress(1)
                time.sleep(0.002)
        finally:
            self.ended.set()


@pytest.fixture
def runner():
    runner = Runner()
    yield runner
    runner.close()


def test_work_runs_elsewhere_and_is_handed_over_here(runner):
    threads = []
    runner.job().run(
        lambda _: threading.current_thread(),
        lambda worker: threads.extend([worker, threading.current_thread()]),
    )
    runner.wait()
    assert threads[0] is not threading.current_thread() is threads[1]


def test_a_new_request_stops_the_last(runner):
    job, endless, done = runner.job(), Endless(), []
    job.run(endless, done.append)
    assert endless.started.wait(20)
    job.run(lambda _: "second", done.append)
    runner.wait()
    assert (done, job.error, endless.ended.is_set()) == (["second"], None, True)


def test_a_quick_job_finishes_the_first_and_skips_to_the_newest(runner):
    job, done = runner.job(quick=True), []
    started, gate = threading.Event(), threading.Event()
    job.run(lambda _: started.set() or (gate.wait(20) and 0), done.append)
    assert started.wait(20)
    for number in (1, 2, 3):
        job.run(lambda _, number=number: number, done.append)
    gate.set()
    runner.wait()
    assert done == [0, 3]


@pytest.mark.parametrize("end", ["cancel", "close"])
def test_cancelling_or_leaving_ends_the_thread(runner, end):
    job, endless = runner.job(), Endless()
    job.run(endless, pytest.fail)
    assert endless.started.wait(20)
    job.cancel() if end == "cancel" else runner.close()
    assert endless.ended.wait(20)
    assert job.cancelled == (end == "cancel")


def test_errors_are_kept_for_the_page_and_the_job_goes_on(runner, caplog):
    def refuse(_):
        raise InputError("epsilon", "is too large")

    job, done = runner.job(), []
    job.run(refuse, done.append)
    runner.wait()
    assert str(job.error) == "epsilon: is too large"
    job.run(lambda _: 1 / 0, done.append)
    runner.wait()
    assert "ZeroDivisionError" in str(job.error)
    assert "Traceback" in caplog.text
    job.run(lambda _: 1, done.append)
    runner.wait()
    assert (done, job.error) == ([1], None)


def test_a_job_stops_at_the_time_limit(runner, monkeypatch):
    monkeypatch.setenv("PFBOX_TIME_LIMIT", "0.05")
    job = runner.job()
    job.run(Endless(), pytest.fail)
    runner.wait()
    assert "limit of 0.05 s" in str(job.error)


def test_an_endless_job_does_not_hold_up_another_visitor(runner):
    endless, other, done = Endless(), Runner(), []
    runner.job().run(endless, pytest.fail)
    assert endless.started.wait(20)
    other.job().run(lambda _: "mine", done.append)
    other.wait(20)
    assert (done, endless.ended.is_set()) == (["mine"], False)


def test_a_visitor_runs_only_so_many_jobs_at_once(runner):
    works = [Endless() for _ in range(MAX_AT_ONCE + 1)]
    jobs = [runner.job() for _ in works]
    for job, work in zip(jobs, works, strict=True):
        job.run(work, pytest.fail)
        assert work.started.wait(0.5 if job is jobs[-1] else 20) == (job is not jobs[-1])
    jobs[0].cancel()
    assert works[-1].started.wait(20)
