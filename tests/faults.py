"""Fault injection: run a solver again and again, and let memory or time run out at another point each time.

    for fault, result in under_faults("table", lambda: sc.solve(tree, 3, work_limit=10**6)):
        assert is_valid(result), fault

| kind  | what fails |
|-------|------------|
| array | NumPy's allocator, which owns all our memory, so that a `MemoryError` is raised. |
| table | A request for room in a kernel's own block, wherever the kernel asks `table_fails()`. |
| step  | A poll: the budget that is polled ends, and those that it is a part of go on. |
| time  | A poll: the whole budget ends. |

The solver should be repeatable (one thread, a work limit), or else the k-th chance is not the same in each run.
"""

import ctypes
import os
import random
import sys
import threading
from contextlib import contextmanager
from ctypes import PYFUNCTYPE, c_size_t, c_void_p, py_object
from dataclasses import dataclass
from functools import cache

import numpy as np

from subtreecover._core.base import faults

KINDS = ("array", "table", "step", "time")
NEVER = 2**62
# Under `.ci/deep`, the tests named "any_point" try every chance where they would take a sample.
IS_DEEP = os.environ.get("SUBTREECOVER_DEEP") == "1"


@dataclass
class Fault:
    """A context in which the chance after `spared` fails; if it is `lasting`, all later ones do too."""

    kind: str
    spared: int = NEVER
    lasting: bool = False
    stride: int = 0  # the work between two polls; with 0, every `spend` is one
    least_bytes: int = 0  # smaller arrays never fail, and are no chance
    chances: int = 0  # so far for arrays, and for the others once the context has ended

    @property
    def has_struck(self):
        return self.chances > self.spared

    @contextmanager
    def armed(self):
        if self.kind == "array":
            with _allocator().failing(self):
                yield self
            return
        faults.arm(self.kind, self.spared, self.lasting, self.stride)
        try:
            yield self
        finally:
            self.chances = faults.disarm()


def under_faults(kind, solver, most=None, seed=0, **settings):
    """Yield each fault with what `solver()` gave under it: a result, or the `MemoryError` that it raised.

    Every chance is tried, or a seeded sample of `most`. The settings are those of `Fault`.
    """
    solver()  # so that imports and caches are no chances
    with Fault(kind, **settings).armed() as rehearsal:
        solver()
    count = rehearsal.chances
    assert count, f"the solver gives a fault of the kind {kind!r} no chance"
    for spared in range(count) if most is None or most >= count else random.Random(seed).sample(range(count), most):
        with Fault(kind, spared, **settings).armed() as fault:
            try:
                result = solver()
            except MemoryError as error:
                result = error
        yield fault, result


_Malloc = PYFUNCTYPE(c_void_p, c_void_p, c_size_t)
_Calloc = PYFUNCTYPE(c_void_p, c_void_p, c_size_t, c_size_t)


class _Handler(ctypes.Structure):
    """NumPy's `PyDataMem_Handler`."""

    _fields_ = (
        ("name", ctypes.c_char * 127),
        ("version", ctypes.c_uint8),
        ("context", c_void_p),
        ("malloc", _Malloc),
        ("calloc", _Calloc),
        ("realloc", c_void_p),
        ("free", c_void_p),
    )


class _Allocator:
    """NumPy's own allocator, with a check before it. Arrays point to this for as long as they live."""

    _SET_HANDLER, _GET_HANDLER = 304, 305  # places in NumPy's C API
    _NAME = b"mem_handler"

    def __init__(self):
        pointer_of = PYFUNCTYPE(c_void_p, py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
        wrap = PYFUNCTYPE(py_object, c_void_p, ctypes.c_char_p, c_void_p)(("PyCapsule_New", ctypes.pythonapi))
        table = sys.modules[np.empty.__self__.__name__]._ARRAY_API
        api = ctypes.cast(pointer_of(table, None), ctypes.POINTER(c_void_p))
        self._install = PYFUNCTYPE(py_object, py_object)(api[self._SET_HANDLER])
        usual = _Handler.from_address(pointer_of(PYFUNCTYPE(py_object)(api[self._GET_HANDLER])(), self._NAME))
        malloc, calloc = usual.malloc, usual.calloc
        self._fault = None
        self._handler = _Handler.from_buffer_copy(usual)
        self._handler.malloc = _Malloc(lambda context, size: None if self._fails(size) else malloc(context, size))
        self._handler.calloc = _Calloc(
            lambda context, count, size: None if self._fails(count * size) else calloc(context, count, size)
        )
        self._capsule = wrap(ctypes.addressof(self._handler), self._NAME, None)
        ctypes.pythonapi.Py_IncRef(py_object(self))  # arrays may outlive this module

    def _fails(self, size):
        fault = self._fault
        if fault is None or size < fault.least_bytes:
            return False
        fault.chances += 1
        return fault.has_struck if fault.lasting else fault.chances == fault.spared + 1

    def _enter_thread(self, *_):
        """NumPy keeps an allocator for each thread."""
        sys.setprofile(None)
        self._install(self._capsule)

    @contextmanager
    def failing(self, fault):
        self._fault, usual, profiler = fault, self._install(self._capsule), threading.getprofile()
        threading.setprofile(self._enter_thread)
        try:
            yield
        finally:
            self._fault = None
            threading.setprofile(profiler)
            self._install(usual)


_allocator = cache(_Allocator)
