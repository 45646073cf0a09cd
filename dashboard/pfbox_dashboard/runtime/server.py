"""Serves the dashboard, for `pfbox serve`."""

import errno
import gc
import socket
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import panel as pn

from pfbox import InputError
from pfbox_dashboard.runtime import hosting

_LOOPBACK = ("127.0.0.1", "localhost")
_LARGEST_MESSAGE = 32 * 2**20  # a data file at its limit of 20 MB, in base 64


def serve(
    page: Callable[[], Any],
    warm_up: Callable[[], None],
    *,
    address: str,
    port: int,
    browser: bool,
    announce: Callable[[str], None],
) -> None:
    """Serve until interrupted. `announce` is told the address once a page can be had."""
    if not address or ":" in address:
        raise InputError("--address", "must be an IPv4 address or a host name, without a port")
    port = _free_port(address, port)  # before the seconds that the rest takes
    with suppress(KeyboardInterrupt), hosting.running(private=address in _LOOPBACK):
        warm_up()
        _listen(page, address, port, browser, announce)


def _listen(
    page: Callable[[], Any], address: str, port: int, browser: bool, announce: Callable[[str], None]
) -> None:
    with _binding(address, port):
        server = pn.serve(
            {"/": page},
            address=address,
            port=port,
            websocket_origin=_origins(address, port),
            title="pfbox",
            show=False,
            start=False,
            verbose=False,
            websocket_max_message_size=_LARGEST_MESSAGE,
        )
    host = "127.0.0.1" if address == "0.0.0.0" else address
    url = f"http://{host}:{server.port}/"
    gc.freeze()  # what is loaded by now stays, so no collection need pause the pages to walk it
    server.start()
    announce(url)
    if browser:
        server.io_loop.run_in_executor(None, webbrowser.open, url)
    server.io_loop.start()


def _origins(address: str, port: int) -> list[str]:
    """The hosts whose pages may connect. On every interface, the machine may go by any name."""
    hosts = ["*"] if address == "0.0.0.0" else {address, *_LOOPBACK}
    return [f"{host}:{port}" for host in hosts]


def _free_port(address: str, port: int) -> int:
    with _binding(address, port), socket.create_server((address, port)) as probe:
        return probe.getsockname()[1]


@contextmanager
def _binding(address: str, port: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                "--port", f"{port} is in use, perhaps by another pfbox. Try --port {port + 1}"
            ) from None
        raise InputError("--address", f"cannot listen on {address}:{port}: {error}") from None
