"""Run every example, and write docs/gallery.md with its pictures. `make gallery` calls this."""

import io
import sys
import textwrap
from pathlib import Path

from exhibits import EXHIBITS, Evidence, Exhibit
from PIL import Image

import conslaw

DOCS = Path(__file__).parents[1]
_OPENING = """# Gallery

Each example ships in the package, and all but the supercontinuum run in a few seconds:

```sh
conslaw examples                          # list them
conslaw examples dark-soliton > wave.yaml
conslaw run wave.yaml
conslaw plot results/wave.h5
```

`make gallery` runs them all and writes this page. The tests check the number under each picture.
"""


def main(names: list[str]) -> None:
    """With `names`, only those pictures are drawn again, and the page is left alone."""
    parts, subject = [_OPENING], ""
    for name in names or EXHIBITS:
        exhibit, result = EXHIBITS[name], conslaw.solve(conslaw.examples()[name])
        _draw(result, exhibit, DOCS / "pictures" / f"{name}.png")
        if exhibit.subject != subject:
            parts.append(f"## {(subject := exhibit.subject)}\n")
        parts.append(_section(name, exhibit, result))
        print(f"{name}: {_finding(exhibit.evidence, result)}", flush=True)
    if not names:
        (DOCS / "gallery.md").write_text("\n".join(parts), "utf-8")


def _draw(result: conslaw.Result, exhibit: Exhibit, path: Path) -> None:
    options = {"kind": ["profile", "spacetime"], "title": "", **exhibit.picture}
    conslaw.plot(result, **options).savefig(png := io.BytesIO(), dpi=90)
    # A palette keeps the pictures small.
    picture = Image.open(png).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)


def _section(name: str, exhibit: Exhibit, result: conslaw.Result) -> str:
    example = conslaw.examples()[name]
    config = "".join(example.text.splitlines(keepends=True)[2:])
    summary = result.summary
    laws = [*summary.preserved, *summary.balanced]
    worst = max(summary.invariant_errors[law] for law in laws)
    paragraphs = [
        f"{example.summary} Source: {example.source}",
        f"{_finding(exhibit.evidence, result)} Largest error in {', '.join(laws)}: {worst:.0e}.",
        exhibit.remark,
    ]
    opening, *closing = (textwrap.fill(text, 108) for text in paragraphs if text)
    return "\n\n".join(
        [
            f"### {exhibit.title}",
            opening,
            f"![{exhibit.title}](pictures/{name}.png)",
            f"```yaml\n# conslaw examples {name}\n{config}```",
            "\n\n".join(closing) + "\n",
        ]
    )


def _finding(evidence: Evidence, result: conslaw.Result) -> str:
    value = evidence.measure(result)
    if not evidence.origin:
        return f"{evidence.what}: **{value:.1e}**."
    expected = f"{evidence.expected:.8g}"
    digits = max(3, len(expected.lstrip("-0.").replace(".", "")))
    return f"{evidence.what}: **{value:.{digits}g}**, against {expected} from {evidence.origin}."


if __name__ == "__main__":
    main(sys.argv[1:])
