import base64
import csv
import io
import json
import re
import zlib
from html.parser import HTMLParser
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib import pyplot
from scipy import stats

import pfbox
from pfbox.cli import main
from pfbox.display import Tabular
from pfbox_dashboard import Editor, State, report
from pfbox_dashboard.export import link, script, tables
from pfbox_dashboard.export.files import Files, file_name
from pfbox_dashboard.export.svg import svg
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.scene import Scene
from pfbox_dashboard.plots.layers import layer, overlay
from tests.hostile import MARKUP, SPREADSHEET, hostile_study

SVG = "{http://www.w3.org/2000/svg}"


def settled(study=None, **options):
    state = State(study)
    state.change(**options)
    state.jobs.wait()
    return state, Files(Editor.of(state), dict)


def rows(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def packed(content):
    return link.PREFIX + base64.urlsafe_b64encode(zlib.compress(content)).decode()


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), {}
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text[self.lasttag] = self.text.get(self.lasttag, "") + data


@pytest.mark.parametrize(
    ("defaults", "options"),
    [
        ({"epsilon": 0.01}, {"method": "als", "direction": (-1, 0.3), "lines": 9, "seed": 2**70}),
        ({"lines": 10, "method": "ls"}, {"cov": 0.2}),
        ({"lines": 10, "search": "local"}, {"method": "form", "approach": "random-set"}),
    ],
)
def test_file_link_and_script_each_give_the_numbers_on_screen(defaults, options, capsys):
    state, files = settled(hostile_study().replace(analysis=defaults), **options)
    expected = state.result.to_dict()
    assert pfbox.analyse(pfbox.loads(files.study()[1])).to_dict() == expected

    state.param.update(side="lower", space="physical", input="onerror", view="study", paving=True)
    other = State()
    link.decode(link.encode(state)).show(other)
    other.jobs.wait()
    assert other.result.to_dict() == expected
    assert Scene.of(other) == Scene.of(state)

    keywords = {"epsilon": 0.02, "levels": 2, "method": "form"}
    cuts = pfbox.fuzzy(state.study, **keywords)
    exhibits.offer(state, "fuzzy", cuts, keywords | {"workers": 4})
    names = {}
    exec(files.script()[1], names)
    assert names["study"] == state.study
    assert (names["bounds"].to_dict(), names["fuzzy"].to_dict()) == (expected, cuts.to_dict())
    assert str(state.result) in capsys.readouterr().out


def test_the_script_rebuilds_every_example():
    for name in pfbox.examples():
        study, names = pfbox.load(name).replace(title="Edited", analysis=None), {}
        exec(script.python(study, {}, name), names)
        assert names["study"] == study, name


def test_a_result_of_other_controls_is_not_exported():
    state, files = settled(method="form")
    exhibits.offer(state, "analyse", state.result, state.options, "other")
    state.change(epsilon=0.07)
    assert list(files.table_titles()) == ["inputs"]
    for export in (files.report, lambda: files.table("other")):
        with pytest.raises(pfbox.InputError):
            export()
    state.close()


@pytest.mark.parametrize(
    ("fragment", "cause"),
    [
        (packed(b'example = "margin"')[:-6], "cut short"),
        ("#1=é", "damaged"),
        ("#chapter", "damaged"),
        (packed(b" " * 20_000_000), "1 MB"),
        ("#1=" + "A" * 40_000, "longer than"),
        (packed(b'side = "lower"'), "is missing"),
        (packed(b'example = "../pyproject"'), "no example"),
        (packed(b'example = "margin"\nview = "x"'), "not a view"),
        (packed(b'example = "margin"\nstudy.self = 1'), "unknown key"),
        (packed(b'example = "margin"\noptions.direction = [1]'), "direction"),
        *(
            (packed(b'example = "margin"\n' + where + b"." + option), "unknown key")
            for where in (b"options", b"study.inputs.R.interval = [0, 1]\nstudy.analysis")
            for option in (b"workers = 2", b'cache = "folder"', b'scheduler = "nowhere"')
        ),
        *(
            (packed(b"study.inputs.x.interval = [0, 1]\nstudy.model." + model), "may not run")
            for model in (b'python = "model.py:g"', b'command = ["solver"]')
        ),
    ],
    ids=lambda value: value[-12:],
)
def test_a_bad_link_is_refused(fragment, cause):
    with pytest.raises(pfbox.InputError, match=cause):
        link.decode(fragment).checked()


def test_no_link_is_made_that_would_not_work():
    inputs = {"x": {"interval": [0, 1]}}
    noise = np.random.default_rng(1).bytes(30_000).hex()
    for study, cause in [
        (pfbox.Study(lambda x: x + 1, inputs), "cannot carry"),
        (pfbox.Study("x + 1", inputs, description=noise), "too large"),
    ]:
        with pytest.raises(pfbox.InputError, match=cause):
            link.encode(settled(study)[0])


def test_csv_has_every_digit_and_no_formula():
    state, files = settled(hostile_study(), method="form")
    lower, upper = rows(files.table("bounds")[1])
    assert (float(lower["pf"]), float(upper["pf"])) == (
        state.result.lower.pf,
        state.result.upper.pf,
    )
    assert float(upper["at script.mean"]) == state.result.upper.at["script.mean"]
    assert upper["warnings"] == " ".join(state.result.warnings) != ""
    first, second = rows(files.table("inputs")[1])
    assert (first["description"], second["unit"]) == (MARKUP, "'=1+1;'=2+2")

    cells = ["+1+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1", -1.5, "-2e3", "a-b"]
    written = rows(tables.to_csv([Tabular("", [SPREADSHEET], [[cell] for cell in cells])]))
    assert [row["'=1+1;'=2+2"] for row in written] == [
        *("'+1+1", "'-A1", "'@SUM(A1)", "\t'=1", "\r'=1", "  '=1", "'＝1", "-1.5", "-2e3", "a-b")
    ]


def test_a_plot_puts_each_point_in_its_place_and_keeps_text_as_text():
    texts = {"title": MARKUP[-60:].strip(), "xlabel": "$x_{1$ <b>{y}", "caption": "$a$ & <i>"}
    layers = [
        layer(hv.Curve, ([1e-6, 1e-5, 1e-2], [10, 2.5, 0]), MARKUP[:30], color="#123456"),
        layer(hv.Labels, (1e-3, 5, MARKUP)),
        layer(hv.HLines, [4], "rule", show_legend=False),
    ]
    axes = {"xlim": (1e-6, 1e-2), "ylim": (0, 10), "logx": True, "invert_yaxis": True}
    plot = overlay(layers, ylabel="\0", **texts, **axes)
    root = ElementTree.fromstring(svg(plot, height=200))
    frame = root.find(f".//{SVG}clipPath/{SVG}rect")
    left, top, width, height = (float(frame.get(key)) for key in ("x", "y", "width", "height"))
    curve = next(path for path in root.iter(f"{SVG}path") if "#123456" in path.get("style", ""))
    drawn = np.reshape(re.findall(r"[\d.]+", curve.get("d")), (-1, 2)).astype(float) - [left, top]
    assert height == pytest.approx(200)
    assert drawn == pytest.approx(np.array([[0, 200], [width / 4, 50], [width, 0]]), abs=0.01)
    words = {text.text.strip() for text in root.iter(f"{SVG}text")}
    assert words >= {MARKUP, MARKUP[:30], *texts.values(), "10⁻⁴", "4"}
    assert not pyplot.get_fignums()

    table = rows(tables.to_csv([tables.of_plot(plot)]))
    assert [row[texts["xlabel"]] for row in table] == ["1e-06", "1e-05", "0.01", ""]
    assert (table[-1]["series"], table[-1]["\0"]) == ("rule", "4.0")


@pytest.mark.parametrize("log", [False, True])
def test_every_kind_of_layer_is_exported_in_its_colour(log):
    x, y = np.array([1.0, 2.0, 3.0]), np.array([2.0, 4.0, 3.0])
    columns = dict.fromkeys((hv.Curve, hv.Path, hv.Polygons, hv.Scatter), (x, y))
    columns |= {hv.Area: (x, y, 1), hv.Rectangles: (0, 1, x, y), hv.HLines: [y], hv.VLines: [x]}
    colours = [f"#12345{number}" for number in range(len(columns))]
    layers = [layer(*pair, color=c) for pair, c in zip(columns.items(), colours, strict=True)]
    drawn = svg(overlay(layers, logx=log, logy=log))
    assert [colour for colour in colours if colour not in drawn] == []


def test_a_plot_with_only_a_caption_is_exported():
    assert "Not drawn" in svg(overlay(caption="Not drawn"))


def test_file_names_are_plain():
    assert file_name("../Steel rod: why?", "input plot", "csv") == "steel-rod-input-plot.csv"
    assert file_name("", "", "toml") == "study.toml"


def test_the_report_is_whole_and_inert():
    study, options = hostile_study(), {"method": "mc", "max_evaluations": 3000, "seed": 77}
    result, page = pfbox.analyse(study, **options), Page(report(study, **options))
    assert not page.tags & {"script", "img", "a", "iframe"}
    assert not [name for name in page.attributes if name.startswith(("on", "src"))]
    assert page.text["h1"].strip() == page.text["title"].strip() == MARKUP
    everything = " ".join(page.text.values())
    assert result.warnings
    for part in (*result.warnings, *result.upper.cells(), "Monte Carlo", "77", "independent"):
        assert part in everything
    assert pfbox.analyse(pfbox.loads(page.text["pre"])).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    "study",
    [
        pfbox.load("inspected"),
        pfbox.load("linear-17"),
        pfbox.Study("x", {"x": {"interval": [-1, 1]}}),
        pfbox.Study("1 + x^2", {"x": {"dist": "normal", "mean": 0, "std": 1}}),
        pfbox.Study(lambda x, y: x + y, {"x": {"fuzzy": [-1, 2, 3]}, "y": {"focal": [[0, 1, 1]]}}),
    ],
    ids=["damage", "17 inputs", "intervals only", "never fails", "function"],
)
def test_any_kind_of_study_has_a_report(study):
    markup = report(study, cov=0.3, max_evaluations=5000)
    assert "<figure><svg" in markup
    assert "nan" not in Page(markup).text["text"]


def test_the_report_names_each_kind_of_input_and_the_measure_of_a_correlation():
    inputs = {"x": stats.maxwell(scale=2), "y": {"dist": "any", "mean": 1, "std": 0.1}}
    study = pfbox.Study("9 - x - y", inputs, correlation=[{"between": ["x", "y"], "kendall": 0.2}])
    text = " ".join(Page(report(study, cov=0.3, max_evaluations=2000)).text.values())
    for part in ("maxwell(scale=2)", "Moments only", "Kendall 0.2", "cannot be enclosed"):
        assert part in text


def test_the_report_command(tmp_path):
    run = CliRunner().invoke
    path, flags = (
        tmp_path / "out.html",
        ["margin", "--epsilon", "0.05", "--method", "form", "--json"],
    )
    printed = json.loads(run(main, ["report", *flags, "-o", str(path)]).stdout)
    assert printed == json.loads(run(main, ["run", *flags]).stdout)
    markup = path.read_text("utf-8")
    assert f'data-upper="{printed["upper"]["pf"]}"' in markup
    assert "Fuzzy failure probability" in markup
    for wrong in (tmp_path / "study.toml", tmp_path / "missing" / "out.html"):
        refusal = run(main, ["report", "margin", "-o", str(wrong)])
        assert (refusal.exit_code, refusal.stdout) == (2, "")
        assert "--output" in refusal.stderr
    assert list(tmp_path.iterdir()) == [path]
