"""Lattice basis reduction (Lenstra, Lenstra and Lovasz, with factor 3/4), in Python's integers and so always exact.

`volumes[i]` is the Gram determinant of the first i rows, and `shadows[i][j]` is the Gram-Schmidt coefficient of row i
on row j times `volumes[j + 1]`. Both are integers, and the divisions that update them are exact.
"""

from subtreecover._core.base.budget cimport Budget, spend

cdef int WORK_PER_PRODUCT = 16


cdef int orthogonalise(list rows, list shadows, list volumes) except -1:
    """Extend `shadows` and `volumes` to the first row that they do not cover."""
    cdef Py_ssize_t i, j, k = len(shadows)
    cdef list shadow = [], other, support = [(j, value) for j, value in enumerate(rows[k]) if value]
    shadows.append(shadow)
    for j in range(k + 1):
        other = rows[j]
        product = sum([value * other[i] for i, value in support])
        other = shadows[j]
        for i in range(j):
            product = (volumes[i + 1] * product - shadow[i] * other[i]) // volumes[i]
        shadow.append(product)
    volumes.append(shadow.pop())
    return 0


cdef int shorten(list rows, list shadows, list volumes, Py_ssize_t k, Py_ssize_t j) except -1:
    """Subtract from row `k` the multiple of row `j` that leaves its coefficient on that row least."""
    cdef list shadow = shadows[k], other = shadows[j]
    cdef Py_ssize_t i
    if 2 * abs(shadow[j]) > volumes[j + 1]:
        factor = (2 * shadow[j] + volumes[j + 1]) // (2 * volumes[j + 1])
        rows[k] = [a - factor * b for a, b in zip(rows[k], rows[j])]
        shadow[j] -= factor * volumes[j + 1]
        for i in range(j):
            shadow[i] -= factor * other[i]
    return 0


cdef int exchange(list rows, list shadows, list volumes, Py_ssize_t k) except -1:
    """Exchange rows `k` - 1 and `k`."""
    cdef list shadow
    between = shadows[k].pop()
    rows[k - 1], rows[k] = rows[k], rows[k - 1]
    shadows[k - 1], shadows[k] = shadows[k], [*shadows[k - 1], between]
    volume = (volumes[k - 1] * volumes[k + 1] + between * between) // volumes[k]
    for shadow in shadows[k + 1:]:
        old = shadow[k]
        shadow[k] = (volumes[k + 1] * shadow[k - 1] - between * old) // volumes[k]
        shadow[k - 1] = (volume * old + between * shadow[k]) // volumes[k + 1]
    volumes[k] = volume
    return 0


def reduce_basis(list rows, Budget budget):
    """Reduce the independent `rows`, a list of lists, in place. Return them, or None if the budget runs out."""
    cdef list shadows = [], volumes = [1]
    cdef Py_ssize_t j, k = 0
    while k < len(rows):
        if spend(budget, WORK_PER_PRODUCT * (len(rows[k]) + (k * k if k == len(shadows) else len(shadows)))):
            return None
        if k == len(shadows):
            orthogonalise(rows, shadows, volumes)
        if k:
            shorten(rows, shadows, volumes, k, k - 1)
            between = shadows[k][k - 1]
            if 4 * (volumes[k + 1] * volumes[k - 1] + between * between) < 3 * volumes[k] * volumes[k]:
                exchange(rows, shadows, volumes, k)
                k -= 1
                continue
        for j in range(k - 2, -1, -1):
            shorten(rows, shadows, volumes, k, j)
        k += 1
    return rows
