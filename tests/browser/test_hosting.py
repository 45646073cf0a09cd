"""Under Panel's own server. The `page` fixture fails a test on any request to another host."""

import re
import socket
from pathlib import Path

import psutil
import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id, get_token_payload

import pfbox
from tests.browser.driver import Dashboard, serving


def to_another_process(route):
    """Give the page a session that no process has, as when its socket lands in another one."""
    response = route.fetch()
    token = re.search(r'"token":\s*"([^"]+)"', response.text())[1]
    payload = {k: x for k, x in get_token_payload(token).items() if not k.startswith("session_")}
    other = generate_jwt_token(generate_session_id(), extra_payload=payload)
    route.fulfill(response=response, body=response.text().replace(token, other))


@pytest.mark.parametrize("prefix", ["", "/course/week"])
def test_several_web_processes_fetch_nothing_from_outside(page, prefix):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    flags = ["--address", "127.0.0.1", "--port", port, "--num-procs", 2]
    flags += ["--allow-websocket-origin", f"127.0.0.1:{port}", *["--prefix", prefix] * bool(prefix)]
    folder, url = Path(__file__).parents[2] / "dashboard", f"http://127.0.0.1:{port}{prefix}/"
    with serving(folder, *flags, "--args", "linear-2", command=("panel", "serve")) as server:
        try:
            asked = []
            page.on("request", lambda request: asked.append(request.url))
            page.route(f"{url}dashboard", to_another_process)
            page.goto(f"{url}dashboard")
            page.locator(".plot.along canvas").first.wait_for()
            result = pfbox.analyse(pfbox.load("linear-2"))
            assert Dashboard(page).headline() == (result.lower.pf, result.upper.pf)
            assert any("listpanel.css" in address for address in asked)
            assert all(x.startswith((url, "blob:", "data:")) for x in asked)
            assert "Traceback" not in server.log()
        finally:
            page.goto("about:blank")
            for child in psutil.Process(server.process.pid).children():
                child.terminate()
