"""The HTML report in a real browser, and `Results` in a real kernel."""

import re
from itertools import pairwise
from urllib.parse import unquote

import pytest

import sgbench
from tests.reporting.folders import Runs, write_folder
from tests.reporting.report.browser import chromium
from tests.support import SMALL

HOSTILE = "</script><img src=x onerror=document.title=1><b>&lt;%{x}"
CLAIM = {"text": "B leads.", "better": ["B[tau=2]"], "worse": ["A"]}


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    groups = [
        Runs("B[tau=2]", range(9, 19)),
        Runs(HOSTILE, range(100, 110)),
        Runs("A", [*range(20, 29), "error"]),
    ]
    write_folder(
        folder / "r", groups, title=HOSTILE, report={"notes": [HOSTILE], "milestones": [0.005]}, claim=[CLAIM]
    )
    (folder / "r.html").write_text(sgbench.load(folder / "r").report("html"), "utf-8")
    with chromium() as browser:
        page, events = browser.new_page(viewport={"width": 1000, "height": 800}), []
        page.on("request", lambda request: events.append(request.url))
        page.on("pageerror", events.append)
        page.on("console", lambda message: events.append(message.text))
        page.goto(address := (folder / "r.html").as_uri())
        yield page
        assert events == [address], "it must make no request, and raise no error"


def names_drawn(figure):
    return figure.locator(".plot").evaluate("plot => plot.data.filter(t => t.name).map(t => t.name)")


def test_it_opens_with_the_answer_and_users_text_stays_text(opened):
    assert opened.title() == opened.locator("h1").inner_text() == HOSTILE
    assert opened.locator("p").first.inner_text().startswith("B wins")
    assert opened.locator("img, main b").count() == 0
    assert HOSTILE in opened.locator("figure .legend").first.inner_text()


def test_a_click_hides_a_method_on_every_cost_axis(opened):
    figure = opened.locator("figure").first
    figure.get_by_role("button", name="B", exact=True).click()
    figure.get_by_role("button", name="time in seconds").click()
    assert figure.locator(".xtitle").text_content() == "time in seconds"
    assert len(names_drawn(figure)) == 2
    figure.get_by_role("button", name="B", exact=True).click()
    assert names_drawn(figure)[0] == "B"


def test_hovering_reads_a_value_and_dragging_zooms(opened):
    figure = opened.locator("figure").nth(1)
    figure.get_by_role("button", name="(SP)").click()
    figure.locator(".plot").scroll_into_view_if_needed()
    line = max((one.bounding_box() for one in figure.locator(".js-line").all()), key=lambda box: box["width"])
    opened.mouse.move(line["x"] + line["width"] - 3, line["y"] + line["height"] - 1, steps=3)
    figure.locator(".hovertext").wait_for()
    assert "0.35" in (text := figure.locator(".hovertext").text_content()) and HOSTILE in text
    span = "plot => plot.layout.xaxis.range[1] - plot.layout.xaxis.range[0]"
    before, area = figure.locator(".plot").evaluate(span), figure.locator(".nsewdrag").bounding_box()
    opened.mouse.move(area["x"] + 100, area["y"] + 50)
    opened.mouse.down()
    opened.mouse.move(area["x"] + 300, area["y"] + 200, steps=4)
    opened.mouse.up()
    assert figure.locator(".plot").evaluate(span) < before / 2


def test_a_click_sorts_a_table_by_number(opened):
    table = opened.locator("table").first
    for expected in (["13.5", "24.5", "104"], ["104", "24.5", "13.5"]):
        table.locator("th", has_text="median").click()
        assert table.locator("td:nth-child(4)").all_inner_texts() == expected


def test_counts_and_lists_of_rows_do_not_upset_a_sort(opened):
    ranking = opened.locator("table").first
    ranking.locator("th", has_text="better than").click()
    assert ranking.locator("td:nth-child(1)").all_inner_texts() == ["3", "2", "1"]
    milestones = opened.locator("table", has_text="to reach a training error")
    milestones.locator("th").last.click()
    assert milestones.locator("td:last-child").all_inner_texts() == ["10.8", "18.8", "83.6"]


def test_one_method_can_be_shown_alone_and_then_all_again(opened):
    figure = opened.locator("figure").first
    figure.get_by_role("button", name="only").first.click()
    assert names_drawn(figure) == ["B"]
    figure.get_by_role("button", name="show all").click()
    assert len(names_drawn(figure)) == 3


def test_a_saved_picture_has_its_title_and_its_legend(opened):
    figure = opened.locator("figure").first
    opened.evaluate("() => { Plotly.downloadImage = (saved) => (window.saved = saved); }")
    figure.locator(".plot").hover()
    figure.locator('[data-title="Save as a picture"]').click()
    picture = unquote(opened.evaluate("Plotly.toImage(window.saved, { format: 'svg' })"))
    assert re.search(r'class="gtitle"[^>]*>P<', picture) and picture.count('class="legendtext"') == 3


def test_the_contents_and_a_claim_lead_to_a_numbered_figure(opened):
    links = opened.locator("a").evaluate_all("all => all.map(one => one.hash)")
    assert len(links) > 5 and all(opened.locator(link).count() == 1 for link in links)
    link = opened.locator("tr", has_text="B leads.").locator("a").first
    assert (
        opened.locator(f"{link.get_attribute('href')} h3")
        .inner_text()
        .startswith(f"Figure {link.inner_text()}.")
    )
    opened.locator("nav summary").click()
    opened.locator('nav a[href="#figure-2"]').click()
    opened.wait_for_function(
        "() => Math.abs(document.getElementById('figure-2').getBoundingClientRect().top) < 80"
    )


def test_no_button_offers_to_upload_a_chart(opened):
    opened.locator(".modebar-btn").first.wait_for(state="attached")
    titles = opened.locator(".modebar-btn").evaluate_all("all => all.map(one => one.dataset.title).join()")
    assert "Zoom" in titles and not any(word in titles.lower() for word in ("cloud", "share", "studio"))


def test_it_fits_a_phone(opened):
    opened.set_viewport_size({"width": 360, "height": 700})
    opened.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    assert opened.locator(".plot").first.bounding_box()["width"] > 300
    opened.wait_for_function("() => document.querySelector('.main-svg').clientWidth <= 360")
    for plot in opened.locator(".plot").all():
        boxes = [label.bounding_box() for label in plot.locator(".xtick text").all()]
        assert boxes and all(left["x"] + left["width"] <= right["x"] for left, right in pairwise(boxes))


def test_a_notebook_shows_the_progress_the_answer_and_figures(tmp_path):
    nbclient, nbformat = (
        pytest.importorskip(name, reason="needs the extra [pages]") for name in ("nbclient", "nbformat")
    )
    cell, figures, figure = map(
        nbformat.v4.new_code_cell,
        (
            f"import sgbench; results = sgbench.matrix(problems='{SMALL}', seeds=9, debug=True); results",
            "results.figures()",
            "results.figures()[0]",
        ),
    )
    nbclient.execute(nbformat.v4.new_notebook(cells=[cell, figures, figure]), cwd=tmp_path)
    assert len(figures.outputs) > len(figure.outputs) == 1
    assert all("image/png" in output.data for output in figures.outputs + figure.outputs)
    *earlier, result = cell.outputs
    assert "best median SP" in result.data["text/html"] and "<table>" in result.data["text/html"]
    assert any(
        "37/37" in output.data["text/html"] for output in earlier if output.output_type == "display_data"
    )
    assert "arning" not in "".join(output.get("text", "") for output in earlier)
