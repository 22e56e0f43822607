"""The manual is true: its commands work, its output is real, and its reference is current."""

import ast
import re
from pathlib import Path

import pytest
import reference
import transcript

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.lowest
@pytest.mark.defaults
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # As Python does for a reader.
@pytest.mark.parametrize("page", transcript.PAGES, ids=lambda path: path.stem)
def test_a_reader_sees_what_the_page_quotes(page):
    steps = list(transcript.follow(page))
    assert steps
    assert [str(step) for step in steps if not step.is_true] == []
    assert all(picture.is_file() for picture in transcript.pictures_of(page))


@pytest.mark.parametrize(
    ("quoted", "printed", "is_true"),
    [
        ("10 steps in 0.2 s", "10 steps in 3 s", True),
        ("10 steps in 0.2 s", "20 steps in 0.2 s", False),
        ("mass 5.22e-16", "mass 1.10e-15", True),
        ("mass 5.22e-16", "mass 1.10e-09", False),
        ("error 8.10e-07", "error 8.50e-07", False),
        ("mass preserved", "mass not preserved", False),
        ("a\n...\nd", "a\nb\nc\nd", True),
        ("a\n...\nd", "a\nb\nc", False),
        ("a", "a\nb", False),
        ("a b ...", "a b c", True),
        ("a b ...", "a c", False),
        ("...\nb", "warning: a\nb", False),
    ],
)
def test_only_timings_and_round_off_may_differ(quoted, printed, is_true):
    assert transcript.Step("", quoted, printed).is_true == is_true


def test_ci_runs_the_set_up_commands_of_the_readme():
    block, *_ = re.findall(r"```sh\n(.*?)```", README.read_text("utf-8"), re.DOTALL)
    commands = {line.partition("#")[0].strip() for line in block.splitlines()}
    assert commands <= set((ROOT / ".ci/run").read_text("utf-8").splitlines())


def test_the_reference_is_current():
    stale = [
        path.name for path, text in reference.pages().items() if path.read_text("utf-8") != text
    ]
    assert stale == [], "run `make docs`"


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", README.read_text("utf-8"), re.MULTILINE)
    assert sorted(ROOT / name for name in listed) == sorted(PAGES[1:])


def test_the_words_that_identify_each_warning_are_in_the_code():
    texts = []
    for path in ROOT.glob("src/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                texts.append(node.value)
    page = (ROOT / "docs/warnings.md").read_text("utf-8")
    phrases = re.findall(r'"(.*?)"', "".join(re.findall(r'^\| (".*?") \|', page, re.MULTILINE)))
    assert phrases
    assert [phrase for phrase in phrases if not any(phrase in text for text in texts)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        destination = page.parent / target if target else page
        assert destination.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", destination.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
