"""What a user does in the report, and what they then see."""

import shutil
from pathlib import Path

ROWS = "#event-list [role=rowgroup] [role=row]"
# The pixels in which a canvas has one of the page's colours, as shares of its width and height.
PIXELS = """([id, name]) => {
    const canvas = byId(id), { width, height } = canvas;
    const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
    const wanted = colour(name).match(/\\w\\w/g).map((hex) => parseInt(hex, 16)), found = [];
    for (let at = 0; at < data.length && found.length < 20000; at += 4) {
        if (data[at + 3] > 100 && wanted.every((level, k) => Math.abs(data[at + k] - level) < 6)) {
            found.push([((at / 4) % width) / width, Math.floor(at / 4 / width) / height]);
        }
    }
    return found;
}"""


def pixels(page, canvas, colour):
    return page.evaluate(PIXELS, [canvas, colour])


def visit(page, report, view=""):
    # The page asks before it is left with marks that are not saved.
    page.evaluate("window.addEventListener('beforeunload', (event) => event.stopImmediatePropagation(), true)")
    page.goto("about:blank")
    page.goto(f"{report.as_uri()}#{view}")


def address(page):
    return page.evaluate("location.hash")


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def drag(page, canvas, start, end):
    """The ends are shares of the canvas's width and height."""
    page.locator(f"#{canvas}").scroll_into_view_if_needed()
    box = page.locator(f"#{canvas}").bounding_box()
    for (x, y), act in (start, page.mouse.down), (end, page.mouse.up):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=2)
        act()


def column(page, number):
    return page.locator(f"{ROWS} > :nth-child({number})").all_text_contents()


def verdicts(page):
    return "".join(text.strip(" ✎")[:1] or "-" for text in column(page, 9))


def save(page, path):
    if not (folder := getattr(page.context, "downloads", None)):
        with page.expect_download() as download:
            press(page, "s")
        download.value.save_as(path)
        return path
    # Playwright is not told of Firefox's downloads.
    press(page, "s")
    for _ in range(600):
        if (file := folder / "review.csv").is_file() and file.stat().st_size:
            return Path(shutil.move(file, path))
        page.wait_for_timeout(100)
    raise TimeoutError("Firefox saved no file")
