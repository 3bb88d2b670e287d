"""Every link in the repository's Markdown leads somewhere. No link is fetched."""

import re
import subprocess
from collections import Counter
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from harness import ROOT

TRACKED = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines()
PAGES = [name for name in TRACKED if name.endswith(".md")]
# What a fresh clone has. A file that is only in this checkout does not count.
IN_A_CLONE = {path for name in TRACKED for path in [ROOT / name, *(ROOT / name).parents]}
IN_A_CLONE -= set(ROOT.parents)


@cache
def parse(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text())


def links(page):
    """The target of each link and image. Text in code is not a link."""
    spans = [span for block in parse(page) for span in block.children or []]
    return [span.attrs[name] for span in spans for name in ("href", "src") if name in span.attrs]


def anchors(page):
    """The anchors that GitHub gives to a page's headings. It numbers the repeated ones."""
    blocks, slugs = parse(page), Counter()
    for opening, heading in zip(blocks, blocks[1:], strict=False):
        if opening.type == "heading_open":
            words = [it.content for it in heading.children if it.type in ("text", "code_inline")]
            slugs[re.sub(r"[^\w -]", "", "".join(words).lower()).replace(" ", "-")] += 1
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def linked_file(page, link):
    path = unquote(urlsplit(link).path)
    return (page.parent / path).resolve() if path else page


def problem_with(page, link):
    url = urlsplit(link)
    if url.scheme == "mailto":
        return None if "@" in url.path else "it is not an email address"
    if url.scheme or url.netloc:
        return None if url.scheme in ("http", "https") and url.hostname else "it is not a web URL"
    file = linked_file(page, link)
    if file not in IN_A_CLONE:
        return "the repository has no such file"
    if url.fragment and (file.suffix != ".md" or unquote(url.fragment) not in anchors(file)):
        return "the file has no such heading"
    return None


@pytest.mark.parametrize("name", PAGES)
def test_every_link_leads_somewhere(name):
    problems = {link: problem_with(ROOT / name, link) for link in links(ROOT / name)}

    assert [f"{link}: {problem}" for link, problem in problems.items() if problem] == []


@pytest.mark.parametrize("index", ["README.md", "docs/README.md"])
def test_an_index_lists_every_page_of_the_manual(index):
    listed = {linked_file(ROOT / index, link) for link in links(ROOT / index)}
    manual = {ROOT / name for name in PAGES if name.startswith("docs/") and name != index}

    assert manual - listed == set()


@pytest.mark.parametrize(
    "link",
    ["missing.md", "../..", "#missing", "../README.md#Limits", "../LICENSE#top", "http:/no-host"],
)
def test_a_broken_link_is_noticed(link):
    assert problem_with(ROOT / "docs/README.md", link)


def test_anchors_follow_githubs_rules(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `[ldap]` key_name\n## 502, 503 & 504\n## Up\n## Up\n```sh\n# no\n```\n")

    assert anchors(page) == {"the-ldap-key_name", "502-503--504", "up", "up-1"}
