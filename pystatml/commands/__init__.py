"""One module for each command or small family: parse, call, store, print."""
