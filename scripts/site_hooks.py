"""Hooks of MkDocs, which make a site of pages that are written to be read as plain files."""

import os
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
#: Pages that lie outside docs/, and their places in the site.
OUTSIDE = {
    ROOT / "CONTRIBUTING.md": "development/contributing.md",
    ROOT / "pystatml/data/bundled/README.md": "reference/bundled-data.md",
}
SOURCES = {place: source for source, place in OUTSIDE.items()}
INDEXES = ("README.md", "index.md")


def place_of(source):
    return OUTSIDE.get(source) or source.relative_to(DOCS).as_posix()


def on_config(config):
    """The menu has a part for each heading of the index, with the pages that its table lists."""
    config.nav = [{"Contents": "README.md"}]
    for part in (DOCS / "README.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        rows = re.findall(r"^\| \[(.+?)\]\((.+?)\)", part, re.MULTILINE)
        entries = [{title: menu_entry((DOCS / link).resolve())} for title, link in rows]
        config.nav.append({part.partition("\n")[0]: entries})


def menu_entry(page):
    """The index of a folder brings the folder's other pages with it, in the order of its links."""
    if page in OUTSIDE or page.name not in INDEXES:
        return place_of(page)
    linked = re.findall(r"\]\(([\w-]+\.md)", page.read_text(encoding="utf-8"))
    others = [page.parent / name for name in dict.fromkeys(linked)]
    return [{"Overview": place_of(page)}, *({title_of(each): place_of(each)} for each in others)]


def title_of(page):
    """MkDocs overlooks a heading that follows a comment, as those of generated pages do."""
    return re.search(r"^# (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)[1]


def on_files(files, config):
    from mkdocs.structure.files import File  # here, so that the tests need no MkDocs

    for source, place in OUTSIDE.items():
        files.append(File.generated(config, place, abs_src_path=str(source)))


def on_page_markdown(markdown, page, **_):
    place = page.file.src_uri
    folder = SOURCES.get(place, DOCS / place).parent

    def moved(link):
        target = place_of((folder / link[1]).resolve())
        return "](" + Path(os.path.relpath(target, Path(place).parent)).as_posix()

    markdown = re.sub(r"\]\(([\w./-]+\.md)", moved, markdown)
    return re.sub(r"^\|.*", with_plain_bars, markdown, flags=re.MULTILINE)


def with_plain_bars(row):
    """In a table, GitHub needs a backslash before a bar even in code. MkDocs would print it."""
    return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])
