"""Write docs/papers.md and its picture: ``python -m benchmarks.papers``."""

import textwrap
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.papers import centore, logvinenko, mackiewicz, morovic, stiebel

DOCS = Path(__file__).resolve().parents[2] / "docs"

OPENING = """# The papers, reproduced

Each paper's worked examples, beside what this package gives. Each white has Y = 100. The tables of observers
and lights are picked at the wavelengths named, or interpolated linearly.

`python -m benchmarks.papers` writes this page, in a minute or two. It needs the public data sets: the
Munsell chips of the University of Joensuu, and the observer of Vos 1978.

![Our versions of four of the papers' plots](images/papers.png)"""


def main() -> None:
    figure = Figure(figsize=(11, 8), layout="constrained")
    modules = (logvinenko, mackiewicz, morovic, stiebel)
    papers = [centore.findings()]
    papers += [
        module.findings(axes) for module, axes in zip(modules, figure.subplots(2, 2).flat, strict=True)
    ]
    paragraphs = "\n\n".join([OPENING, *(paper.markdown() for paper in papers)]).split("\n\n")
    page = "\n\n".join(text if text.startswith("|") else textwrap.fill(text, 110) for text in paragraphs)
    figure.savefig(DOCS / "images" / "papers.png", dpi=80)
    (DOCS / "papers.md").write_text(page + "\n", encoding="utf-8")
    print(f"wrote {DOCS / 'papers.md'}")


if __name__ == "__main__":
    main()
