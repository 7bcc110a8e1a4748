"""Split delimited UTF-8 text, whose lines end in LF, into rows of cells.

Cells are copied out without their quotes and surrounding blanks. With k columns kept, cell c of row r is
cells[offsets[r * k + c] : offsets[r * k + c + 1]]; a short row is filled with empty cells.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np


@cython.final
cdef class Splitter:
    """Reads rows from `position` on. A space as the separator stands for any run of spaces and tabs."""

    cdef const uint8_t[::1] text
    cdef uint8_t[::1] cells
    cdef uint8_t separator
    cdef int64_t size, used
    cdef readonly int64_t position, line
    cdef readonly bint bad_quote  # on `line`, a quote never closes, or text follows it

    def __init__(self, const uint8_t[::1] text, uint8_t separator, int64_t position, int64_t line):
        self.text, self.size, self.separator, self.position, self.line = text, text.shape[0], separator, position, line

    cdef inline uint8_t at(self, int64_t position) noexcept nogil:
        return self.text[position] if position < self.size else c"\n"

    cdef inline bint ends_field(self, uint8_t byte) noexcept nogil:
        return byte == self.separator or byte == c"\n" or (byte == c"\t" and self.separator == c" ")

    cdef inline int64_t blank_length(self, int64_t position) noexcept nogil:
        """The bytes of the space, padding tab or no-break space at `position`; 0 for anything else."""
        cdef uint8_t byte = self.at(position)
        if byte == c" " or (byte == c"\t" and self.separator != c"\t"):
            return 1
        return 2 if byte == 0xC2 and self.at(position + 1) == 0xA0 else 0

    cdef inline void skip_blanks(self) noexcept nogil:
        while self.blank_length(self.position):
            self.position += self.blank_length(self.position)

    cdef inline bint skip_comment(self) noexcept nogil:
        """Skip to the line's end from a # before a blank, or from one with no separator after it. #7 is a label."""
        cdef int64_t end = self.position + 1
        cdef bint separated = False
        if self.at(self.position) != c"#":
            return False
        while self.at(end) != c"\n":
            separated |= self.ends_field(self.at(end))
            end += 1
        if separated and self.at(self.position + 1) != c" " and self.at(self.position + 1) != c"#":
            return False
        self.position = end
        return True

    cdef void read_field(self) noexcept nogil:
        """Append one field to the cells, and stop on the separator or line end after it."""
        cdef int64_t position = self.position, used = self.used, kept = used, lines = 0
        cdef uint8_t byte
        if self.at(position) != c'"':
            while not self.ends_field(self.at(position)):
                byte = self.text[position]
                self.cells[used] = byte
                used += 1
                if not self.blank_length(position) and not (byte == 0xA0 and self.at(position - 1) == 0xC2):
                    kept = used
                position += 1
            self.position, self.used = position, kept
            return
        position += 1
        while position < self.size:
            if self.text[position] == c'"':
                if self.at(position + 1) != c'"':
                    break
                position += 1
            lines += self.text[position] == c"\n"
            self.cells[used] = self.text[position]
            used += 1
            position += 1
        self.position, self.used = position + 1, used
        if self.separator != c" ":
            self.skip_blanks()
        self.bad_quote = position >= self.size or not self.ends_field(self.at(self.position))
        if not self.bad_quote:
            self.line += lines

    def rows(self, const uint8_t[::1] keep, int64_t most_rows):
        """Read up to `most_rows` rows that are neither empty nor comments, with the columns flagged in `keep`.

        Returns the cells, their offsets, each row's line, and each row's width up to its last cell that is not empty.
        """
        cdef int64_t columns = np.count_nonzero(keep), row = 0, column, slot, width, start
        cells_array = np.empty(max(self.size - self.position, 1), np.uint8)
        offsets_array = np.zeros(most_rows * columns + 1, np.int64)
        lines_array, widths_array = np.empty(most_rows, np.int64), np.empty(most_rows, np.int32)
        cdef int64_t[::1] offsets = offsets_array, lines = lines_array
        cdef int32_t[::1] widths = widths_array
        self.cells, self.used = cells_array, 0
        with nogil:
            while row < most_rows and self.position < self.size:
                lines[row] = self.line
                column = slot = width = 0
                self.skip_blanks()
                self.skip_comment()
                while self.at(self.position) != c"\n":
                    start = self.used
                    self.read_field()
                    if self.bad_quote:
                        break
                    if self.used > start:
                        width = column + 1
                    if column < keep.shape[0] and keep[column]:
                        slot += 1
                        offsets[row * columns + slot] = self.used
                    else:
                        self.used = start
                    column += 1
                    if self.at(self.position) != c"\n":
                        self.position += 1
                    self.skip_blanks()
                    if self.separator == c" " and self.at(self.position + 1) == c" ":
                        self.skip_comment()
                if self.bad_quote:
                    break
                self.position += 1
                self.line += 1
                if width:
                    for column in range(slot, columns):
                        offsets[row * columns + column + 1] = self.used
                    widths[row] = <int32_t>min(width, 0x7FFFFFFF)
                    row += 1
        return cells_array, offsets_array[:row * columns + 1], lines_array[:row], widths_array[:row]
