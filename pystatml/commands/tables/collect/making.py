"""What etable, dtable and table share: the collection that they fill, its words and its export."""

from __future__ import annotations

from copy import deepcopy

from pystatml.commands.postestimation.fits import text_and_options
from pystatml.commands.tables.collect import saving
from pystatml.commands.tables.collect.showing import export_option, preview
from pystatml.commands.tables.collect.styling import use_style
from pystatml.commands.tables.skipping import skip_options
from pystatml.output.collections.collection import Collection, Collections
from pystatml.output.collections.named_styles import named_style
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options

_LOOKS = "TITLESTyles() NOTESTyles()"
MAKING_OPTIONS = (
    f"name() replace title() NOTEs(...) export() style() label() warn {_LOOKS} "
    "[append|replay|replace]"
)


def begin(session: Session, usual_name: str, options: Options) -> Collection:
    """A new collection, or a copy of the one that is added to: a failure changes nothing."""
    collections, name = session.state(Collections), options.text("name", usual_name)
    goes_on = options.one_of("append replay replace") in ("append", "replay")
    if goes_on and (name in collections.by_name or "replay" in options):
        collection = deepcopy(collections.named(name))
    else:
        collections.check_new(name, name == usual_name or "replace" in options)
        collection = Collection(name, named_style(usual_name.lower()))
    return collection


def apply_style(session: Session, collection: Collection, options: Options) -> None:
    if "style" in options:
        use_style(session, collection, *text_and_options(options.raw("style"), "override"))
    if "label" in options:
        saving.use_labels(session, collection, *text_and_options(options.raw("label"), "replace"))


def finish(session: Session, collection: Collection, options: Options) -> None:
    collection.title = options.text("title", collection.title)
    for text in options.every("notes"):
        collection.add_note(scan.unquote(text))
    session.state(Collections).put(collection)
    skip_options(session, options, _LOOKS)
    preview(session, collection)
    export_option(session, collection, options)
