"""The entry for `panel serve dashboard --address 127.0.0.1 [--args STUDY]`."""

import sys

from pfbox_dashboard.app import page
from pfbox_dashboard.model.state import OPENING

page(sys.argv[1] if len(sys.argv) > 1 else OPENING).servable()
