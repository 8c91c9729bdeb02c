"""The page of `compare` and of `check`, as text and in a browser."""

import base64
import re
import shutil
from fractions import Fraction

import cv2
import numpy as np
import pytest

from broadcastcs import OutputError, UsageError, check, compare
from broadcastcs.picture.timecode import Timecode
from broadcastcs.quality.page.timeline import Timeline, Trace
from broadcastcs.quality.page.worst import Worst
from tests.quality.comparing.clips import grey_clip
from tests.support import ffmpeg, flat, run, write_y4m

AWKWARD_NAME = '<img src=x onerror=alert(1)> & "it\'s".y4m'
AWKWARD_TITLE = "</td></style><script>document.title=1</script>"
LINES_OF_TEXT = """cells => cells.map(cell => {
    const text = document.createRange();
    text.selectNodeContents(cell);
    return text.getClientRects().length;
})"""
QUIET_BROWSER = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


def images(text):
    """As R'G'B'."""
    found = (base64.b64decode(each) for each in re.findall(r'base64,([^"]+)"', text))
    return [cv2.imdecode(np.frombuffer(each, np.uint8), 1)[..., ::-1].astype(int) for each in found]


def part(text, start, end="</figure>"):
    return text.partition(start)[2].partition(end)[0]


def polygons(text, style):
    found = re.findall(rf'points="([^"]+)" class="{style}"', text)
    return [np.array([point.split(",") for point in each.split()], float) for each in found]


def brightest(figure):
    """In the thousandths that the lines are drawn in."""
    glow = images(figure)[0].sum(axis=2)
    return (np.argwhere(glow > 0.9 * glow.max()).mean(axis=0)[::-1] + 0.5) * 1000 / len(glow)


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Frame 7 of 12 has its top right quarter too bright."""
    folder = tmp_path_factory.mktemp("pages")
    good = grey_clip(folder / "good.y4m", 12, size=(64, 48))
    bad = grey_clip(folder / AWKWARD_NAME, 12, [(7, 0, np.s_[:24, 32:], 254)], size=(64, 48))
    ffmpeg("-i", good, f"-metadata title={AWKWARD_TITLE} -c:v ffv1", folder / "good.mkv")
    compare(folder / "good.mkv", bad, html=folder / "compare.html")
    check(bad, html=folder / "check.html")
    return {name: folder / f"{name}.html" for name in ("compare", "check")}


@pytest.mark.parametrize(("name", "view"), [("compare", 2), ("check", 1)])
def test_the_worst_frame_has_its_fault_marked(pages, name, view):
    worst = part(pages[name].read_text("utf-8"), 'id="worst"', "</section>")
    assert re.findall(r"<h3>([^<]+)", worst) == ["Frame 7, 00:00:00:07"]
    assert name == "compare" or "Y&#x27; up to 254.0" in worst
    image = images(worst)[view]
    is_marked = image[..., 0] - image[..., 1] > 80
    assert is_marked[10:220, 350:630].all()
    assert not is_marked[270:].any()
    assert not is_marked[:, :290].any()


@pytest.mark.parametrize(
    ("system", "red", "primary"),
    [("smpte-c", (65, 100, 212), (0.433, 0.526)), ("bt709", (51, 109, 212), (0.451, 0.523))],
)
def test_a_red_bar_lies_in_its_box_and_on_its_primary(tmp_path, system, red, primary):
    source = write_y4m(tmp_path / "red.y4m", [flat(red)], "444")
    check(source, from_=system, html=tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text("utf-8")
    vectors, chromaticity = part(text, 'class="vectors"'), part(text, 'class="chromaticity"')
    red_box = polygons(vectors, "target")[4]  # in the order of the bars, from yellow
    assert brightest(vectors) == pytest.approx(red_box.mean(axis=0), abs=5)
    corner = polygons(chromaticity, "gamut0")[0][0]
    assert brightest(chromaticity) == pytest.approx(corner, abs=6)
    # The diagram spans 0.7 each way, from u' = -0.04 and v' = 0.65.
    assert corner * [0.0007, -0.0007] + [-0.04, 0.65] == pytest.approx(primary, abs=0.001)
    waveform = part(text, 'class="waveform"')
    black, *_, white = (line[0, 1] for line in polygons(waveform, "graticule"))
    level = (brightest(waveform)[1] - black) / (white - black)
    assert level == pytest.approx((red[0] - 16) / 219, abs=0.008)


def test_one_frame_in_three_hours_stays_on_a_timeline_of_bounded_size():
    line, random = Timeline(lambda n: Timecode(n, Fraction(25))), np.random.default_rng(1)
    for number in sorted({*range(0, 270_000, 20), 123_457}):
        is_bad = number == 123_457
        line.add(number, fails=is_bad, level=100 if is_bad else 50 * random.random())
    strip = line.strip("Violations", [("fails", "fails")])
    ((first, last),) = re.findall(r"fails: (\S+) to ([^<]+)", strip)
    assert "01:21:50:00" < first <= "01:22:18:07" <= last < "01:22:45:00"
    chart = line.chart("Levels", [Trace("first", "level", "level", "level")], (0, 100))
    assert chart.count("V0H") == 1
    assert len(chart) < 30_000


def test_one_long_fault_does_not_crowd_out_the_others():
    worst = Worst(3)
    for number in range(2000):
        worst.offer(number, {10: 1, 1500: 2}.get(number, number * (500 <= number < 1000)), number)
    assert worst.items() == [999, 1500, 10]


def test_a_damaged_source_is_said_first_and_shown(tmp_path):
    source = grey_clip(tmp_path / "cut.y4m")
    source.write_bytes(source.read_bytes()[:-10])
    check(source, html=tmp_path / "check.html")
    compare(source, source, html=tmp_path / "compare.html")
    for page in tmp_path.glob("*.html"):
        text = page.read_text("utf-8")
        assert '<header id="verdict" class="bad"><h1>Damaged</h1>' in text
        assert 'class="mark damage"' in text


def test_no_file_is_overwritten_unasked_and_no_input_ever(tmp_path):
    a, b = grey_clip(tmp_path / "a.y4m"), grey_clip(tmp_path / "b.y4m")
    (page := tmp_path / "page.html").write_text("mine")
    with pytest.raises(UsageError, match="-y"):
        check(a, html=page)
    with pytest.raises(UsageError, match="is the input"):
        compare(a, b, html=b, overwrite=True)
    with pytest.raises(OutputError, match="folder"):
        compare(a, b, html=tmp_path / "absent" / "page.html")
    assert (page.read_text(), b.read_bytes()) == ("mine", a.read_bytes())


def test_a_stopped_job_leaves_no_page(tmp_path):
    def stop(done, expected):
        raise KeyboardInterrupt

    a = grey_clip(tmp_path / "a.y4m", 20)
    with pytest.raises(KeyboardInterrupt):
        compare(a, a, html=tmp_path / "page.html", on_progress=stop)
    assert list(tmp_path.iterdir()) == [a]


def test_the_command_writes_the_page_of_a_pipe_to_a_pipe(tmp_path):
    source = grey_clip(tmp_path / "a.y4m", changes=[(1, 0, ..., 254)])
    done = run("check", "-", "--html", "-", stdin=source.read_bytes())
    assert done.returncode == 1
    assert re.fullmatch(rb"<!DOCTYPE html>.*<h1>Fail</h1>.*</html>\n", done.stdout, re.DOTALL)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if not path:
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)
        yield chromium
        chromium.close()


@pytest.mark.parametrize(("name", "verdict"), [("compare", "Different"), ("check", "Fail")])
def test_in_a_browser(browser, pages, name, verdict):
    tab, fetched, complaints = browser.new_page(), [], []
    tab.on("request", lambda request: fetched.append(request.url))
    tab.on("console", lambda message: complaints.append(message.text))
    tab.goto(pages[name].as_uri())
    assert [url for url in fetched if not url.startswith("data:")] == [pages[name].as_uri()]
    assert complaints == []

    text = tab.inner_text("body")
    assert text.startswith(verdict)
    assert AWKWARD_NAME in text
    assert (AWKWARD_TITLE in text) == (name == "compare")
    assert tab.locator("script, [onerror]").count() == 0
    assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

    for width in (1366, 360):
        tab.set_viewport_size({"width": width, "height": 700})
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        strip = tab.locator(".strip").bounding_box()
        mark = tab.locator(".mark.fails, .mark.over").bounding_box()
        centre = (mark["x"] + mark["width"] / 2 - strip["x"]) / strip["width"]
        assert centre == pytest.approx(7.5 / 12, abs=0.01)
        assert set(tab.locator("#stretches td").evaluate_all(LINES_OF_TEXT)) <= {1}
        for title in ("Waveform", "Parade", "Vectorscope", "CIE u'v'"):
            box = tab.get_by_label(title).first.bounding_box()
            assert min(box["width"], box["height"]) > 180
