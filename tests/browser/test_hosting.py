"""Under Panel's own server. The `page` fixture fails a test on any request to another host."""

import re
import socket
from pathlib import Path

import psutil
import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id, get_token_payload

import pfbox
from tests.browser.driver import Dashboard, serving

_OTHER_TOKEN = """window.WebSocket = class extends WebSocket {
    constructor(url) { super(url, ["bokeh", "%s"]); }
};"""


def land_elsewhere(page, url):
    """Have its socket ask for a session that no process has, as when it lands in another one."""
    token = re.search(r'"token":\s*"([^"]+)"', page.request.get(url).text())[1]
    payload = {k: x for k, x in get_token_payload(token).items() if not k.startswith("session_")}
    other = generate_jwt_token(generate_session_id(), extra_payload=payload)
    page.add_init_script(_OTHER_TOKEN % other)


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
            land_elsewhere(page, f"{url}dashboard")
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
