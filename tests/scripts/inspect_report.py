"""Opens a report in Chromium, wide and narrow, and prints what it finds as JSON.

With a second argument, saves a picture of each section in that folder.
"""

import json
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

INSPECT = """() => {
    const faults = [];
    const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.25 * Math.min(a.height, b.height);
    for (const panel of document.querySelectorAll('.panel svg')) {
        const frame = panel.getBoundingClientRect(), title = panel.getAttribute('aria-label');
        const labels = [...panel.querySelectorAll('text')].map(text => [text.textContent, text.getBoundingClientRect()]);
        labels.forEach(([text, box], index) => {
            if (labels.slice(0, index).some(other => overlap(box, other[1]))) faults.push(`${title}: ${text} overlaps`);
            const beyond = Math.max(frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom);
            if (beyond > 2) faults.push(`${title}: ${text} is cut off`);
        });
        const marks = panel.querySelectorAll('polyline:not([stroke="#777777"]), polygon, rect, circle');
        if (![...marks].some(mark => mark.getBBox().width + mark.getBBox().height > 0)) faults.push(`${title} is empty`);
    }
    if (document.documentElement.scrollWidth > window.innerWidth) faults.push('the page scrolls sideways');
    const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
    return {
        faults,
        headings: all('h2', heading => heading.textContent),
        links: all('a', link => link.getAttribute('href')).filter(to => !to.startsWith('#') || !document.querySelector(to)),
        panels: all('.panel', panel => panel).length,
        tables: all('table', table => table).length,
        foreign: all('script, img, iframe, link, b', element => element.tagName),
        text: document.body.textContent,
    };
}"""
IS_XML = "text => !new DOMParser().parseFromString(text, 'image/svg+xml').querySelector('parsererror')"


def main() -> None:
    report = Path(sys.argv[1]).resolve()
    found = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, width in [("wide", 1300), ("narrow", 380)]:
            page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
            page.goto(report.as_uri())
            for folder in sys.argv[2:]:
                for section in page.locator("section").all():
                    section.screenshot(path=f"{folder}/{name}-{section.get_attribute('id')}.png")
            page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
            found[name] = page.evaluate(INSPECT)
        figures = sorted(report.with_name("figures").glob("*.svg"))
        found["malformed"] = [path.name for path in figures if not page.evaluate(IS_XML, path.read_text())]
    print(json.dumps(found))


if __name__ == "__main__":
    main()
