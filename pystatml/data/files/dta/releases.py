"""What differs from one release of the format to the next."""

from __future__ import annotations

from typing import NamedTuple

from pystatml.data.storage import BYTES, LONGEST_FIXED_STRING

# The type of a variable that only points into another frame, and has no values in the file.
ALIAS = "alias"
TYPE_CODES = {
    "strL": 32768,
    ALIAS: 65525,
    "double": 65526,
    "float": 65527,
    "long": 65528,
    "int": 65529,
    "byte": 65530,
}
_TAGGED_TYPES = {code: kind for kind, code in TYPE_CODES.items()}
_NUMBERED_TYPES = dict(zip(range(251, 256), BYTES, strict=True))
_LETTERED_TYPES = dict(zip(b"bilfd", BYTES, strict=True))
BINARY_STRL, TEXT_STRL = 129, 130


class Release(NamedTuple):
    """A format's number, and the bytes that it gives to each field."""

    number: int
    name: int
    format: int
    label: int
    variable_count: int = 2
    row_count: int = 4
    strl_variable: int = 0  # of the eight bytes that point to a long string

    @property
    def is_tagged(self) -> bool:
        return self.number >= 117

    @property
    def is_unicode(self) -> bool:
        return self.number >= 118

    @property
    def has_missing_codes(self) -> bool:
        return self.number >= 113

    def kind_of(self, code: int) -> str | None:
        """The storage type for a type code, if the code is valid."""
        if self.is_tagged:
            named, width, longest = _TAGGED_TYPES, code, LONGEST_FIXED_STRING
        elif self.number >= 111:
            named, width, longest = _NUMBERED_TYPES, code, 244
        else:
            named, width, longest = _LETTERED_TYPES, code - 127, 128
        return named.get(code) or (f"str{width}" if 1 <= width <= longest else None)


RELEASES = {
    release.number: release
    for release in (
        Release(102, name=9, format=7, label=32, row_count=2),
        *(Release(number, name=9, format=7, label=32) for number in (103, 104)),
        Release(105, name=9, format=12, label=32),
        Release(108, name=9, format=12, label=81),
        *(Release(number, name=33, format=12, label=81) for number in (110, 111, 112, 113)),
        *(Release(number, name=33, format=49, label=81) for number in (114, 115)),
        Release(117, name=33, format=49, label=81, strl_variable=4),
        *(Release(number, 129, 57, 321, 2, 8, strl_variable=2) for number in (118, 120)),
        *(Release(number, 129, 57, 321, 4, 8, strl_variable=3) for number in (119, 121)),
    )
}
