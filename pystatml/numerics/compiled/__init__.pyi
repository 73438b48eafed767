from typing import Any

# The extension modules have no stubs: the modules of pystatml.numerics are their typed face.
def __getattr__(name: str) -> Any: ...
