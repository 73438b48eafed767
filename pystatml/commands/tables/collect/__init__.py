"""collect, and the commands that make collections: etable, dtable and table."""
