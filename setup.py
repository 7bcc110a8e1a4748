"""Build the kernels in subtreecover/_core; everything else is in pyproject.toml.

SUBTREECOVER_DEBUG=1 turns on bounds checks and the address and undefined-behaviour sanitizers.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("subtreecover/_core")
DEBUG = os.environ.get("SUBTREECOVER_DEBUG") == "1"
BUILD = Path("build/debug" if DEBUG else "build/release")
# Cython's memoryview support is compiled once, into this module, instead of once a kernel.
RUNTIME = "subtreecover._core._runtime"

if sys.platform == "win32":
    compile_flags, link_flags = (["/Od", "/fsanitize=address"] if DEBUG else ["/O2"]), []
elif DEBUG:
    link_flags = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
    # Python's own flags include -fwrapv, which would hide signed overflow from the sanitizer.
    compile_flags = ["-O1", "-g", "-fno-omit-frame-pointer", "-fno-wrapv", *link_flags]
else:
    compile_flags, link_flags = ["-O3", "-g0"], []


def extension(name: str, source: Path) -> Extension:
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=[CORE.as_posix()],
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
    )


BUILD.mkdir(parents=True, exist_ok=True)
kernels = [extension(f"subtreecover._core.{path.stem}", path) for path in sorted(CORE.glob("*.pyx"))]
setup(
    ext_modules=cythonize(
        [extension(RUNTIME, BUILD / "_runtime.c"), *kernels],
        build_dir=BUILD.as_posix(),
        shared_utility_qualified_name=RUNTIME,
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build": {"build_base": BUILD.as_posix()}, "build_ext": {"parallel": os.cpu_count()}},
)
