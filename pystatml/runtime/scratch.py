"""Marks the state of a session that no later command depends on."""


class Scratch:
    """For a class given to `Session.state`: a cache, or what one command leaves for the next few.

    A replicate on a worker may have a copy of its own. One that asks for any other state, such as
    the open files, runs in the user's session instead.
    """
