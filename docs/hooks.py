"""MkDocs hooks, so that the same Markdown reads well in the repository and on the site."""

import html
import posixpath
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File
from pymdownx.slugs import slugify

REPOSITORY = Path(__file__).resolve().parent.parent
LINK = re.compile(r"\]\((\.\./[^)#]+)")
# The words after a block's language tell the tests how to run it.
MARKED_FENCE = re.compile(r"^(```\w+) .*$", re.MULTILINE)
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_config(config):
    """Make the same anchors from headings as Git hosts do."""
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")


def on_files(files, config):
    """Copy the repository's files that pages link to into the site."""
    linked = {
        target
        for page in files.documentation_pages()
        for link in LINK.findall(page.content_string)
        if (target := _outside_docs(page.src_uri, link))
    }
    for target in sorted(linked):
        source = str(REPOSITORY / target)
        files.append(File.generated(config, f"source/{target}.txt", abs_src_path=source))


def on_page_markdown(markdown, page, **_):
    def relink(match):
        target = _outside_docs(page.file.src_uri, match[1])
        up = "../" * page.file.src_uri.count("/")
        return f"]({up}source/{target}.txt" if target else match[0]

    return MARKED_FENCE.sub(r"\1", LINK.sub(relink, markdown))


def on_page_content(content, **_):
    """Render formulas as MathML, so that the site loads no script from elsewhere."""

    def render(match):
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return FORMULA.sub(render, content)


def _outside_docs(page, link):
    """The link's target within the repository, or None if it is part of the manual."""
    target = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page), link))
    return None if target.startswith("docs/") else target
