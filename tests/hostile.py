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
