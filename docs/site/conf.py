"""The manual as a site, for `make docs`. Sphinx's source folder is the top of the repository.

So every link between the pages works both in the site and among the plain files. Nothing is loaded
from the network: the search, the theme and MathJax are copied into the site.
"""

import re

from conslaw.version import VERSION

project = html_title = "conslaw"
release = VERSION

extensions = ["myst_parser", "sphinx_copybutton", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "results/table?.md"]
exclude_patterns = [".*", "build", "results/*/**"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False  # They would turn the -- of an option into a dash.

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_extra_path = ["index.html"]
html_copy_source = html_show_copyright = html_use_index = False
# Copy the commands of a transcript, without their prompts and output.
copybutton_prompt_text = r"\$ |>>> |\.\.\. "
copybutton_prompt_is_regexp = True
copybutton_line_continuation_character = "\\"


def complete_page(app, name, source):
    """Add what only the site needs: the navigation, and a title for each of the paper's tables."""
    if name == root_doc:
        source[0] += navigation(source[0])
    elif name.startswith("results/table"):
        title = f"# The paper's table {name.removeprefix('results/table')}"
        source[0] = f"---\norphan: true\n---\n{title}\n\n{source[0]}"


def navigation(readme):
    """A group of pages for each table under the README's heading "Manual", named by its header."""
    groups = []
    for table in re.findall(r"(?:^\|.*\n)+", readme.partition("## Manual")[2], re.MULTILINE):
        caption = table.split("|")[1].strip()
        pages = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", table, re.MULTILINE)
        entries = "\n".join(f"{title} <{page}>" for title, page in pages)
        groups.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n")
    return "".join(groups)


def setup(app):
    app.connect("source-read", complete_page)
