"""Draw the manual's pictures again, by running the code that each page shows.

A picture is the figure that is current where the page links it. Name pages to draw only theirs.
"""

import argparse
import doctest
import re
from pathlib import Path

import matplotlib
from matplotlib import pyplot

DOCS = Path(__file__).parent
PICTURE_LINK = re.compile(r"!\[[^]]*\]\((pictures/[^)]+)\)")
DOTS_PER_INCH = 110


def draw_page(page):
    names = {}
    *sections, _ = PICTURE_LINK.split(page.read_text(encoding="utf-8"))
    for text, picture in zip(sections[::2], sections[1::2], strict=True):
        for example in doctest.DocTestParser().get_examples(text):
            if example.exc_msg is None:  # the others are there to show an error
                exec(example.source, names)
        if not pyplot.get_fignums():
            raise RuntimeError(f"No code in {page.name} draws {picture}.")
        pyplot.savefig(DOCS / picture, dpi=DOTS_PER_INCH)
        pyplot.close("all")
        print(f"{page.name}: {picture}")


if __name__ == "__main__":
    matplotlib.use("Agg")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=sorted(DOCS.glob("*.md")))
    for page in parser.parse_args().pages:
        draw_page(page)
