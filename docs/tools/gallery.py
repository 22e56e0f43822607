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

Each example ships in the package, and runs in a few seconds:

```sh
conslaw examples                          # list them
conslaw examples dark-soliton > wave.yaml
conslaw run wave.yaml
conslaw plot results/wave.h5
```

`make gallery` runs them all and writes this page. The tests check the number under each picture.
"""
_COLOURS = 96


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
    options = {"kind": ["profile", "spacetime"], "size": (8, 3), "title": "", **exhibit.picture}
    conslaw.plot(result, **options).savefig(png := io.BytesIO(), dpi=90)
    # A small palette keeps the pictures small.
    Image.open(png).convert("RGB").quantize(_COLOURS).save(path, optimize=True)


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
            f"![{exhibit.title}, as a profile and over x and t](pictures/{name}.png)",
            f"```yaml\n# conslaw examples {name}\n{config}```",
            "\n\n".join(closing) + "\n",
        ]
    )


def _finding(evidence: Evidence, result: conslaw.Result) -> str:
    value = evidence.measure(result)
    if not evidence.origin:
        return f"{evidence.what}: **{value:.1e}**."
    return (
        f"{evidence.what}: **{value:.6g}**, against {evidence.expected:.6g} from {evidence.origin}."
    )


if __name__ == "__main__":
    main(sys.argv[1:])
