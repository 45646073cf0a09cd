"""The entry for `panel serve dashboard --address 127.0.0.1 [--args STUDY]`."""

import sys

from pfbox_dashboard.app import page

page(*sys.argv[1:2]).servable()
