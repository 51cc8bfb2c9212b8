"""The HTML report in headless Chromium, and the order in Graphviz. Screenshots go to target/screenshots."""

import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

import monoprob

MARKUP = "</script><img src=x onerror=alert(1)>"
MODEL = f"""dtmc const double p; const double q;
module m s : [0..4];
    [] s=0 -> p : (s'=1) + 1-p : (s'=4);
    [] s=1 -> 1-p : (s'=2) + p : (s'=4);
    [] s=2 -> q : (s'=3) + 1-q : (s'=4);
endmodule
label "{MARKUP}" = s=3;"""


def program(name):
    path = shutil.which(name)
    if path is None and not os.environ.get("CI"):
        pytest.skip(f"{name} is not installed")
    assert path, f"CI must install {name}"
    return path


@pytest.fixture
def show(root, tmp_path):
    """Runs a command with --html and opens its page. Any error, dialog or request of the page fails the test."""
    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page = browser.new_context(offline=True, viewport={"width": 1200, "height": 900}).new_page()
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.endswith("page.html") or troubles.append(request.url))

        def show(shot, file_name, model, command, *options):
            (tmp_path / file_name).write_text(model)
            words = [sys.executable, "-m", "monoprob", command, file_name, *options, "--html", "page.html"]
            subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
            page.goto((tmp_path / "page.html").as_uri())
            page.screenshot(path=root / f"target/screenshots/{shot}.png", full_page=True)
            return page

        yield show
    assert troubles == []


def test_markup_in_a_label_and_a_file_name_stays_text(show):
    name = "<b onclick=alert(1)>&amp;.prism"
    page = show("monotonicity", name, MODEL, "monotonicity", "--prop", f'P=? [F "{MARKUP}"]', "--map")
    assert page.locator("img, b").count() == 0
    assert MARKUP in page.inner_text("h1") and f"'{name}'" in page.inner_text("section:last-of-type")
    assert page.locator("td.verdict").all_inner_texts() == ["not-monotone", "increasing"]
    assert page.locator("td.curve polyline").count() == 3
    assert {"Witnesses", "Picture", "Reachability order"} <= set(page.locator("h2").all_inner_texts())


def test_a_partition_tells_its_boxes_on_hover(show):
    page = show("partition", "model.prism", MODEL, "partition", "--prop", "P<=0.1 [F s=3]")
    tips = page.locator("svg rect > title").all_text_contents()
    assert any(tip.startswith("satisfied: ") and "<= q <=" in tip for tip in tips)


def test_six_thousand_parameters_can_be_sorted_and_filtered(show):
    """The chain passes a stage with p for an even parameter, and with 1-p for an odd one."""
    count = 6000
    stages = (
        f"[] s={i} -> p{i} : (s'={[i + 1, -1][i % 2]}) + 1-p{i} : (s'={[-1, i + 1][i % 2]});" for i in range(count)
    )
    constants = "".join(f"const double p{i};" for i in range(count))
    model = f"dtmc {constants} module m s : [-1..{count}] init 0; {' '.join(stages)} endmodule"
    page = show("many", "model.prism", model, "monotonicity", "--prop", f"P=? [F s={count}]")
    assert page.inner_text("#shown") == "1–100 of 6000"
    page.fill("#filter", "decreasing")
    page.click("th >> text=parameter")
    page.click("th >> text=parameter")
    assert page.locator("td.name").first.inner_text() == "p5999"
    page.click("#next")
    assert page.inner_text("#shown") == "101–200 of 3000"


def test_graphviz_reads_the_order_with_the_states_own_names(tmp_path):
    monoprob.loads(MODEL, "P=? [F s=3]").monotonicity(order_graph=True).save(tmp_path / "order.dot")
    picture = ElementTree.fromstring(subprocess.check_output([program("dot"), "-Tsvg", tmp_path / "order.dot"]))
    assert {"s=0", "s=1", "s=2"} <= {text.strip() for text in picture.itertext()}


def test_a_parameter_that_turns_is_drawn_through_both_witnesses(show):
    """The value is (pq + (1-p)(1-q))·r0·r1·…, so p raises it just where q is above a half."""
    rest = [f"r{i}" for i in range(12)]
    constants = "".join(f"const double {name};" for name in ["p", "q", *rest])
    stages = " ".join(f"[] s={i} -> {name} : (s'={i + 1}) + 1-{name} : (s'=-1);" for i, name in enumerate(rest, 3))
    model = f"""dtmc {constants} module m s : [-1..15] init 0; [] s=0 -> p : (s'=1) + 1-p : (s'=2);
        [] s=1 -> q : (s'=3) + 1-q : (s'=-1); [] s=2 -> 1-q : (s'=3) + q : (s'=-1); {stages} endmodule"""
    page = show("turning", "model.prism", model, "monotonicity", "--prop", "P=? [F s=15]")
    assert "0<p,q,...,r11<1 (14 parameters)" in page.inner_text(".facts")

    row = page.locator("#parameters tr", has=page.locator("td.name", has_text="p"))
    lines = [line.get_attribute("points").split() for line in row.locator("polyline").all()]
    heights = [[-float(line[end].split(",")[1]) for end in (0, -1)] for line in lines]
    assert [left < right for left, right in heights] == [True, False]
    assert "they differ in" in row.inner_text() and row.locator("circle").count() == 2


def test_a_sensitivity_has_a_matrix_tornadoes_and_the_marked_model(show, root):
    model = (root / "examples/server.prism").read_text() + f"// {MARKUP}\n"
    page = show("sensitivity", "<b>.prism", model, "sensitivity", "--prop", str(root / "examples/server.props"))
    assert page.locator("img, h1 b").count() == 0 and MARKUP in page.inner_text(".source")
    assert page.locator("#matrix tbody th").all_inner_texts() == ["mttf", "mttr", "coverage"]
    assert page.locator("#matrix tbody tr").first.locator("b").all_inner_texts() == ["↗", "↘", "↘"]
    assert page.locator("section svg").count() == 3 and page.locator(".threshold").count() == 1
    assert "mttf" in page.locator(".source .marked", has_text="[] units=2").locator("td").last.inner_text()

    page.click("#matrix >> text=coverage")
    assert "const double coverage" in page.inner_text(".source tr:target")


def test_a_sensitivity_shows_the_strongest_of_three_hundred_constants_first(show):
    """The time is the sum of the 1/k, so the slowest rate matters most."""
    count = 300
    constants = "".join(f"const double k{i} = {count - i};\n" for i in range(count))
    stages = "".join(f"[] s={i} -> k{i} : (s'={i + 1});\n" for i in range(count))
    model = f"ctmc\n{constants}module m s : [0..{count}];\n{stages}endmodule"
    page = show("sensitivity-many", "model.prism", model, "sensitivity", "--prop", f"T=? [F s={count}]")
    visible = page.locator("#matrix tbody tr:visible th")
    assert page.inner_text("#shown") == "25 of 300" and visible.first.inner_text() == "k299"
    page.fill("#filter", "k7")
    assert visible.all_inner_texts()[-1] == "k7" and visible.count() == 11
    page.fill("#filter", "")
    page.click("#more")
    assert visible.count() == count
