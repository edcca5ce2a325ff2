"""What a page has really drawn."""

from itertools import pairwise

PASS_COLOUR = (0x00, 0x72, 0xB2)
FAIL_COLOUR = (0xC2, 0x4E, 0x00)

_PAINTED = """
const [selector, colour] = arguments;
const canvas = document.querySelector(`${selector} canvas`);
if (!canvas?.width) return null;
const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
copy.drawImage(canvas, 0, 0);
const pixels = copy.getImageData(0, 0, canvas.width, canvas.height).data;
const [columns, rows] = [new Set(), new Set()];
for (let at = 0; at < pixels.length; at += 4) {
  if (pixels[at + 3] > 100 && colour.every((part, index) => Math.abs(pixels[at + index] - part) < 20)) {
    columns.add((at / 4) % canvas.width);
    rows.add(Math.floor(at / 4 / canvas.width));
  }
}
return [[...columns], [...rows]];
"""


def painted(browser, selector, colour):
    """The box round the pixels of one colour in an element's first canvas, or None if there are none."""
    columns, rows = map(sorted, browser.execute_script(_PAINTED, selector, colour) or ([], []))
    if not columns:
        return None
    return {
        "left": columns[0],
        "right": columns[-1],
        "top": rows[0],
        "bottom": rows[-1],
        "widest_empty_columns": _widest_gap(columns),
        "widest_empty_rows": _widest_gap(rows),
    }


def _widest_gap(places):
    return max((after - before - 1 for before, after in pairwise(places)), default=0)


def sticks_out(browser, selector):
    """Whether the page scrolls sideways, or any of these elements passes its right edge."""
    return browser.execute_script(
        "return document.documentElement.scrollWidth > innerWidth ||"
        "[...document.querySelectorAll(arguments[0])]"
        ".some(each => each.getBoundingClientRect().right > innerWidth)",
        selector,
    )
