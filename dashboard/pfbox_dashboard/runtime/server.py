"""Serves the dashboard from this process."""

import errno
import socket
import webbrowser
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import panel as pn

from pfbox.errors import InputError
from pfbox_dashboard import app, views
from pfbox_dashboard.components.shell import Shell
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.state import State

_LONGEST_WARM_UP = 10  # seconds
_LOOPBACK = ("127.0.0.1", "localhost")
_LARGEST_MESSAGE = 32 * 2**20  # a data file at its limit of 20 MB, in base 64


def serve(
    source: str,
    *,
    address: str,
    port: int,
    browser: bool,
    machine: Mapping[str, Any],
    announce: Callable[[str], None],
) -> None:
    """Serve until interrupted. `announce` is told the address once a page can be had."""
    if not address or ":" in address:
        raise InputError("--address", "must be an IPv4 address or a host name, without a port")
    _warm_up(source, machine)
    try:
        port = port or _free_port(address)
        server = pn.serve(
            {"/": lambda: app.page(source, machine)},
            address=address,
            port=port,
            websocket_origin=_origins(address, port),
            title="pfbox",
            show=False,
            start=False,
            verbose=False,
            websocket_max_message_size=_LARGEST_MESSAGE,
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                "--port", f"{port} is in use, perhaps by another pfbox. Try --port {port + 1}"
            ) from None
        raise InputError("--address", f"cannot listen on {address}:{port}: {error}") from None
    host = "127.0.0.1" if address == "0.0.0.0" else address
    url = f"http://{host}:{server.port}/"
    server.start()
    announce(url)
    if browser:
        server.io_loop.run_in_executor(None, webbrowser.open, url)
    with suppress(KeyboardInterrupt):
        server.io_loop.start()


def _origins(address: str, port: int) -> list[str]:
    """The hosts whose pages may connect. On every interface, the machine may go by any name."""
    hosts = ["*"] if address == "0.0.0.0" else {address, *_LOOPBACK}
    return [f"{host}:{port}" for host in hosts]


def _free_port(address: str) -> int:
    with socket.create_server((address, 0)) as probe:
        return probe.getsockname()[1]


def _warm_up(source: str, machine: Mapping[str, Any]) -> None:
    """Do the work that is the same for every visitor before the first one comes."""
    study = app.opening(source)
    answers.check(study, machine)
    if study.model.slow:
        views.modules()
        return
    # One unseen visit imports what a page needs, and leaves the opening results in store.
    state = State(study, machine)
    Shell(state).start()
    with suppress(TimeoutError):
        state.jobs.wait(_LONGEST_WARM_UP)
    state.close()
