"""Reading and writing files. Nothing here prints: remarks for the user are returned as notes."""
