"""What `make docs` needs of the pages, tested without building. test_docs.py follows the links."""

import re
from types import SimpleNamespace

from pystatml import __version__
from scripts.site_hooks import DOCS, OUTSIDE, ROOT, on_config, on_page_markdown, place_of

PAGES = [*DOCS.rglob("*.md"), *OUTSIDE]


def places_in(menu):
    if isinstance(menu, str):
        return [menu]
    entries = menu.values() if isinstance(menu, dict) else menu
    return [place for entry in entries for place in places_in(entry)]


def test_the_menu_has_every_page_once():
    config = SimpleNamespace()
    on_config(config)
    assert sorted(places_in(config.nav)) == sorted(place_of(page) for page in PAGES)


def test_links_lead_to_files_of_the_site():
    for page in PAGES:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
        for link in re.findall(r"\]\((?!mailto:)([^)#]+)", prose):
            target = (page.parent / link).resolve()
            assert target in OUTSIDE or (target.is_file() and DOCS in target.parents), (page, link)


def test_a_page_from_outside_has_its_links_moved():
    page = SimpleNamespace(file=SimpleNamespace(src_uri="development/contributing.md"))
    text = "[a](docs/architecture.md#data)\n| `a \\| b` |"
    assert on_page_markdown(text, page) == "[a](../architecture.md#data)\n| `a | b` |"


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
