"""Splits regular delimited text into columns, and reads its numbers correctly rounded."""

from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.math cimport NAN, fabs, fma
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr, memcmp

import numpy as np

# Powers of ten up to this one are exact in a double.
cdef enum:
    EXACT_POWERS = 22
    MOST_DIGITS = 18
    SLOTS = 16384
cdef double[EXACT_POWERS + 1] TENS
TENS[:] = [float(10**power) for power in range(EXACT_POWERS + 1)]

cdef double EXACT_INTEGERS = 2.0**53
cdef double MARGIN = 1e-9


cdef inline bint is_digit(char c) noexcept:
    return c'0' <= c <= c'9'


cdef double quotient(int64_t digits, int64_t places) noexcept:
    """digits / 10^places in two doubles, and then in one; NaN if that is too near a tie."""
    cdef double high = <double>digits, low = <double>(digits - <int64_t>high), power, share
    while places > 0:
        power = TENS[min(places, <int64_t>EXACT_POWERS)]
        share = high / power
        high, low = share, (fma(-share, power, high) + low) / power
        places -= EXACT_POWERS
    share = high + low * (1 - MARGIN)
    return share if share == high + low * (1 + MARGIN) else NAN


cdef inline const char* scan_number(const char* at, char point, double* value) noexcept:
    """Where the number that starts here ends. It is NaN if there is none, or a hard one."""
    cdef bint is_negative = at[0] == c'-', is_tiny
    cdef uint64_t digits = 0
    cdef int64_t places = 0, exponent = 0, count, zeros = 0
    at += is_negative or at[0] == c'+'
    cdef const char* first = at
    while is_digit(at[0]):
        digits, at = 10 * digits + (at[0] - c'0'), at + 1
    count = at - first
    if at[0] == point:
        first = at = at + 1
        if count <= 1 and digits == 0:
            while at[0] == c'0':
                at += 1
            zeros = count + (at - first)
        while is_digit(at[0]):
            digits, at = 10 * digits + (at[0] - c'0'), at + 1
        places = at - first
        count += places
    value[0] = NAN
    if count == 0 or count - zeros > MOST_DIGITS:
        return at
    if at[0] == c'e' or at[0] == c'E':
        is_tiny = at[1] == c'-'
        first = at = at + 1 + (is_tiny or at[1] == c'+')
        while is_digit(at[0]) and exponent < 1000:
            exponent, at = 10 * exponent + (at[0] - c'0'), at + 1
        if at == first:
            return at
        places += exponent if is_tiny else -exponent
    if digits < (<uint64_t>1) << 53 and -EXACT_POWERS <= places <= EXACT_POWERS:
        value[0] = <int64_t>digits / TENS[places] if places > 0 else <int64_t>digits * TENS[-places]
    elif 0 < places < 250:
        value[0] = quotient(<int64_t>digits, places)
    if value[0] >= EXACT_INTEGERS:
        value[0] = NAN
    elif is_negative:
        value[0] = -value[0]
    return at


cdef class Splitter:
    """A cursor in text that ends with a newline. `start` and `stop` bound the last field found."""

    cdef const char* at
    cdef const char* start
    cdef const char* stop
    cdef bint[256] ends_field
    cdef bint collapse, has_escapes, is_filled
    cdef char point
    cdef object number
    cdef dict numbers
    # Recent cells by a hash of their bytes, so that a text that recurs is made and stored once.
    cdef list texts
    cdef const char* text_starts[SLOTS]
    cdef Py_ssize_t[SLOTS] text_sizes

    cdef inline bint is_end(self, const char* at) noexcept:
        return self.ends_field[<unsigned char>at[0]]

    cdef inline const char* past_padding(self, const char* at) noexcept:
        while at[0] == c' ' and not self.is_end(at):
            at += 1
        return at

    cdef inline void skip_run(self) noexcept:
        while self.collapse and self.is_end(self.at) and self.at[0] != c'\n':
            self.at += 1

    cdef bint find_field(self) noexcept:
        """False if a quote opens the field but does not close it on this line."""
        cdef const char* at = self.past_padding(self.at)
        self.has_escapes = False
        if at[0] != c'"':
            while not self.is_end(at):
                at += 1
            self.start, self.stop, self.at = self.at, at, at
            return True
        self.start = at = at + 1
        while at[0] != c'"' or at[1] == c'"':
            if at[0] == c'\n':
                return False
            self.has_escapes |= at[0] == c'"'
            at += 1 + (at[0] == c'"')
        self.stop, self.at = at, self.past_padding(at + 1)
        return self.is_end(self.at)

    cdef str cell(self):
        cdef Py_ssize_t size = self.stop - self.start, i
        cdef size_t slot = 0
        cdef str text
        if size == 0:
            return ""
        for i in range(size):
            slot = 31 * slot + <unsigned char>self.start[i]
        slot %= SLOTS
        if self.text_sizes[slot] == size and memcmp(self.text_starts[slot], self.start, size) == 0:
            text = self.texts[slot]
        else:
            text = self.texts[slot] = PyUnicode_DecodeUTF8(self.start, size, NULL)
            self.text_starts[slot], self.text_sizes[slot] = self.start, size
        if not self.is_filled and not text.isspace():
            self.is_filled = True
        return text.replace('""', '"') if self.has_escapes else text

    cdef inline bint read_plain_number(self, double* value) noexcept:
        """The usual case, in one pass."""
        cdef const char* at = scan_number(self.at, self.point, value)
        if value[0] != value[0] or not self.is_end(at):
            return False
        self.at, self.is_filled = at, True
        return True

    cdef int read_other_number(self, double* value) except -1:
        """The field just found; 0 if it is no number that a double holds exactly enough."""
        if self.start == self.stop:
            value[0] = NAN
            return 1
        cdef const char* at = scan_number(self.past_padding(self.start), self.point, value)
        if value[0] == value[0] and self.past_padding(at) == self.stop:
            self.is_filled = True
            return 1
        text = self.cell()
        known = self.numbers.get(text)
        if known is None:
            known = self.number(text)
            if known is None:
                return 0
            if known != known:
                self.numbers[text] = known
        value[0] = known
        return not fabs(value[0]) >= EXACT_INTEGERS

    cdef inline bint next_field(self) noexcept:
        """Steps over the delimiter; False at the end of the row."""
        if self.collapse:
            self.skip_run()
            return self.at[0] != c'\n'
        if self.at[0] == c'\n':
            return False
        self.at += 1
        return True


def count_lines(str text, Py_ssize_t offset):
    cdef Py_ssize_t size, count = 0
    cdef const char* start = PyUnicode_AsUTF8AndSize(text, &size)
    cdef const char* at = start + offset
    while True:
        at = <const char*>memchr(at, c'\n', start + size - at)
        if at == NULL:
            return count
        at, count = at + 1, count + 1


def split_columns(
    str text, Py_ssize_t offset, Py_ssize_t lines, list is_text, bytes delimiters, bint collapse,
    char point, number,
):
    cdef Py_ssize_t width = len(is_text), size, rows = 0, column, _line
    cdef Splitter splitter = Splitter()
    cdef unsigned char mark
    splitter.at = PyUnicode_AsUTF8AndSize(text, &size) + offset
    splitter.collapse, splitter.point, splitter.number = collapse, point, number
    splitter.numbers, splitter.texts = {}, [""] * SLOTS
    for mark in delimiters + b"\n":
        splitter.ends_field[mark] = True
    cdef list columns = [[""] * lines if flag else np.empty(lines) for flag in is_text]
    # The address of each numeric column, and 0 for the others.
    cdef size_t[::1] starts = np.array(
        [0 if flag else cells.ctypes.data for flag, cells in zip(is_text, columns)], np.uintp
    )
    cdef double* value
    for _line in range(lines):
        splitter.is_filled, column = False, 0
        splitter.skip_run()
        while True:
            value = <double*>starts[column] + rows if column < width and starts[column] else NULL
            if not (value and splitter.read_plain_number(value)):
                if not splitter.find_field():
                    return None
                if column >= width:
                    if splitter.start != splitter.stop:
                        return None
                elif value:
                    if not splitter.read_other_number(value):
                        starts[column], columns[column] = 0, None
                elif columns[column] is None:
                    splitter.cell()
                else:
                    (<list>columns[column])[rows] = splitter.cell()
            column += 1
            if not splitter.next_field():
                break
        splitter.at += 1
        if splitter.is_filled and column < width:
            return None
        rows += splitter.is_filled
    return [cells if cells is None or rows == lines else cells[:rows] for cells in columns]
