"""What the report holds, and that users' text stays text in it."""

import os
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import polars as pl
import pytest

import quantscore
from quantscore import tables
from sample_tables import long, wide

TABLE = wide(days=8, models="abc").with_columns(horizon=pl.col("date").dt.day() % 2)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data

    @property
    def charts(self):
        return [value for name, value in self.attributes if name == "aria-label"]


def test_the_parts_of_each_target(tmp_path):
    table = pl.concat(TABLE.with_columns(target=pl.lit(name)) for name in ("flu", "rsv"))
    evaluation = tables.evaluate(table, baseline="a", time="date", where="location <> 'US'")
    text = evaluation.to_html(tmp_path / "a.html")
    page = Page(text)
    assert text == (tmp_path / "a.html").read_text("utf-8")
    assert page.charts == 2 * [
        "The relative skill of each model",
        "The ratio of each two models' mean scores",
        "The mean crps by horizon",
        "The mean crps by date",
        "The mean crps by location",
        "Coverage",
        "PIT histogram",
        "Which model forecast when",
    ]
    for said in (
        "95% interval",
        "rows that `where` excludes",
        quantscore.__version__,
        "time='date'",
    ):
        assert said in page.text
    links = [value for name, value in page.attributes if name in ("src", "href", "xlink:href")]
    assert [link for link in links if not link.startswith(("#", "data:"))] == []


def test_a_chart_has_the_means_of_its_forecasts():
    rows = [("a", 1, 1), ("a", 2, 3), ("b", 1, 2), ("b", 2, 4), ("b", 10, 8)]
    table = pl.DataFrame(rows, ["model", "horizon", "q50"], orient="row").with_columns(y=0)
    text = tables.evaluate(table.with_columns(pl.col("horizon").cast(pl.String))).to_html()
    chart = re.search(r'<svg[^>]*"The mean crps by horizon">.*?</svg>', text, re.S)[0]
    lines = ElementTree.fromstring(chart.replace("xlink:", "")).findall(".//g[@data-model]")
    heights = {x.find("title").text: [float(y.get("y")) for y in x.iter("use")] for x in lines}
    unit = heights["a"][0] - heights["b"][0]
    scores = {name: [1 + (heights["a"][0] - y) / unit for y in ys] for name, ys in heights.items()}
    assert scores == {"a": pytest.approx([1, 3]), "b": pytest.approx([2, 4, 8])}


def test_text_stays_text():
    name = '</text></svg><script>alert(1)</script><img src=x onerror="alert(2)">$x$ 模型'
    table = TABLE.with_columns(pl.col("model", "location").replace({"a": name, "US": name}))
    table = table.rename({"horizon": "<b>h</b>"}).with_columns(
        target=pl.col("date").dt.day() % 2 > 0
    )
    page = Page(
        tables.evaluate(table, time="date", baseline=name, where="location <> '<i>'").to_html()
    )
    assert (page.tags.count("script"), {"img", "b", "i"} & {*page.tags}) == (1, set())
    assert "</script><img src=x" in page.text


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (TABLE.filter(model="a").drop("model"), {}),
        (TABLE, {"by": "location"}),
        (TABLE.select("model", "y", "q0.5"), {}),
        (TABLE.with_columns(pl.when(pl.col("model") != "b").then("y")), {"baseline": "a"}),
        (
            TABLE.with_columns(
                pl.when(model="b").then(float("inf")).otherwise("q0.5").alias("q0.5")
            ),
            {"time": "date"},
        ),
        (long(TABLE).rename({"quantile_level": "sample_id"}), {"independent": "location"}),
        (long(TABLE).rename({"quantile_level": "sample_id"}), {"joint": "location"}),
        (TABLE.to_pandas(), {"output_type": "mean", "predicted": "q0.5", "by": "model,horizon"}),
    ],
)
def test_any_evaluation_has_a_report(table, options):
    evaluation = tables.evaluate(table, **options)
    assert Page(evaluation.to_html()).tags.count("tr") > len(evaluation.table)


def test_the_command_and_its_flags_are_quoted(command, tmp_path):
    TABLE[1:].write_csv(path := tmp_path / "a b.csv")
    assert command(path, "--report", tmp_path / "a.html").code == 0
    text = Page((tmp_path / "a.html").read_text("utf-8")).text
    quote = '"' if os.name == "nt" else "'"
    assert f"quantscore score {quote}{path}{quote} --report" in text
    assert "set --baseline to compare" in text


def test_a_report_is_of_what_was_evaluated(tmp_path):
    TABLE.write_csv(path := tmp_path / "a.csv")
    evaluation = tables.evaluate(path)
    with pytest.raises(ValueError, match="is an input of this run"):
        evaluation.to_html(path)
    before = evaluation.to_html()
    path.unlink()
    assert evaluation.to_html(path) == before


def test_a_real_report_is_small(data):
    (path,) = (data / "covid-deaths").glob("*.csv.gz")
    assert len(tables.evaluate(path, time="target_end_date").to_html().encode()) < 3e6
