"""The largest inputs that are accepted. Past one of these, a `LimitError` is raised at once."""

# Kernels index vertices and salesmen with 32 bits.
MAX_VERTICES = 100_000_000
MAX_SALESMEN = 10_000_000
# A tour is twice as long as its subtree weighs, and that must fit a signed 64-bit integer.
MAX_TOTAL_WEIGHT = 2**62 - 1
# Bytes, after decompression.
MAX_FILE_SIZE = 4 * 2**30
# Characters in one number of a file.
MAX_NUMBER_LENGTH = 400
# Columns of a table that are searched for the parent, the child and the weight.
MAX_COLUMNS = 4096
