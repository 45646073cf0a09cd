"""Text that must stay text wherever it is shown."""

import pfbox

MARKUP = (
    '"\'></textarea></pre></title></script></svg><img src=x onerror="window.ran=1">'
    "<script>window.ran=1</script> {{ 7*7 }} $$x$$ @{x} [a](javascript:alert(1)) \\ &amp;"
)
SPREADSHEET = "=1+1;=2+2"


def hostile_study():
    text = {"unit": MARKUP, "description": MARKUP}
    return pfbox.Study(
        "script - onerror",
        {
            "script": {"dist": "normal", "mean": [4, 5], "std": 1, **text},
            "onerror": {"dist": "normal", "mean": 0, "std": 1, **dict.fromkeys(text, SPREADSHEET)},
        },
        title=MARKUP,
        description=MARKUP,
        analysis={"epsilon": 0.01, "allowable": 0.01},
    )


def hostile_design():
    """A part between two limits, with a cost."""
    text = {"unit": MARKUP, "description": SPREADSHEET}
    return pfbox.Study.from_dict(
        {
            "format": 1,
            "model": {"require": {SPREADSHEET: "img <= 10.3", MARKUP: "img >= 9"}},
            "constants": {"t": {"value": 0.2, "unit": MARKUP, "description": MARKUP}},
            "inputs": {"img": {"nominal": 10, "tolerance": "t", "drift": 0.2, **text}},
            "design": {"minimise": "1 / t", "vary": {"t": [0.1, 0.5]}},
            "analysis": {"allowable": "1000 ppm"},
        }
    )
