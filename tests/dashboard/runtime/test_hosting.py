"""A real server on loopback, with visitors who have no browser."""

import asyncio
import signal

import psutil

import pfbox
from tests.browser.driver import serving
from tests.visitor import Visitor, fetch


def test_a_server_outlives_its_compute_process_refuses_a_crowd_and_leaves_nothing():
    async def visit(server):
        first, second = Visitor(), Visitor()
        await first.enter(server.url)
        await second.enter(server.url)
        assert "Please reload this page in a minute" in await fetch(server.url)
        [compute] = psutil.Process(server.process.pid).children()
        compute.suspend()  # so that it is sure to die with the work in hand
        answer = asyncio.create_task(first.release(0.037))
        await first.until(lambda: first.busy)
        compute.kill()
        return await answer, await second.release(0.037), first.errors + second.errors

    with serving(env={"PFBOX_VISITORS": "2"}) as server:
        result = pfbox.analyse(pfbox.load("tie-rod"), epsilon=0.037)
        assert asyncio.run(visit(server)) == (*2 * [(result.lower.pf, result.upper.pf)], [])
        [compute] = psutil.Process(server.process.pid).children()
        server.process.send_signal(signal.SIGINT)
        assert (server.process.wait(60), compute.is_running()) == (0, False)
        assert "Traceback" not in server.log()
