import socket

import panel as pn
from click.testing import CliRunner

from pfbox.cli import main
from pfbox_dashboard.runtime.workarounds import undelayed


def test_a_busy_port_and_a_missing_study_get_one_clear_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        busy = CliRunner().invoke(main, ["serve", "--no-browser", "--port", str(port)])
    assert busy.exit_code == 2
    assert f"{port} is in use" in busy.output
    missing = CliRunner().invoke(main, ["serve", "tierod", "--no-browser"])
    assert missing.exit_code == 2
    assert "Did you mean 'tie-rod'?" in missing.output


def test_panel_still_has_the_delay_that_a_slider_is_freed_of():
    assert undelayed(pn.widgets.FloatSlider())._debounce < pn.widgets.FloatSlider._debounce
