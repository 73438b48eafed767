"""Commands that read and write files."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.FILES,
    Command("Use", "dta:use"),
    Command("webuse", "dta:webuse"),
    Command("sysuse", "dta:sysuse"),
    Command("SAve", "dta:save"),
    Command("saveold", "dta:saveold"),
    Command("import", "importing:import_file"),
    Command("insheet", "text:insheet"),
    Command("INFile", "text:infile"),
    Command("infix", "infix:infix"),
    Command("export", "exporting:export"),
    Command("OUTSheet", "exporting:outsheet"),
    Command("OUTFile", "outfile:outfile"),
    Command("zipfile", "archives:zipfile"),
    Command("unzipfile", "archives:unzipfile"),
    Command("postfile", "posting:postfile"),
    Command("post", "posting:post", guarded=False),
    Command("postclose", "posting:postclose"),
    Command("postutil", "posting:postutil"),
    Command("erase rm", "system:erase"),
    Command("copy", "system:copy"),
    Command("mkdir", "system:mkdir"),
    Command("rmdir", "system:rmdir"),
    Command("dir ls", "system:directory"),
)
