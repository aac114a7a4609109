"""The README and docs/: links lead somewhere, nothing is left out, and quoted messages are the product's."""

import re

import pytest

from tests.support.needs import ROOT

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
PACKAGES = ("printsvc", "ippgateway", "jobs", "printrender", "ippcaps", "ippcodec")


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)


def links(page):
    """Each as a file and an anchor. Those to other sites are left out."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            file, _, anchor = target.partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    table = README.read_text().partition("## The manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in table] == []


def test_every_picture_is_shown():
    assert set(DOCS.rglob("*.png")) - {file for page in PAGES for file, _ in links(page)} == set()


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(rf"`((?:{'|'.join(PACKAGES)})/[\w/.]+)`", prose(DOCS / "architecture.md"))
    assert named
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_troubleshooting_quotes_messages_that_the_product_gives():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    source = "".join(file.read_text() for file in [*files, *(ROOT / "templates").rglob("*.html")])
    source = re.sub(r'"\n\s*f?"', "", source)  # A string that goes on in the next line.
    quoted = re.findall(r'"(.+?)"', prose(DOCS / "troubleshooting.md"))
    assert quoted
    assert [part for message in quoted for part in message.split("…") if part.strip() not in source] == []
