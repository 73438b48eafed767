"""Builds the Cython kernels. Everything else is declared in pyproject.toml.

Sources in cython_ext/vectorized/ are compiled once for each instruction set, and
pystatml.numerics.kernels picks one at run time, so that a wheel runs on any CPU.
"""

import os
import sys
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCES = Path("cython_ext")
PACKAGE = "pystatml.numerics.compiled"
MSVC = sys.platform == "win32"
X86 = sysconfig.get_platform().endswith(("x86_64", "amd64"))

# Neither -fno flag changes a result: they let loops with sqrt and selects vectorize.
OPTIMIZE = ["/O2"] if MSVC else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
INSTRUCTION_SETS = {"baseline": []}
if X86:
    INSTRUCTION_SETS["avx2"] = ["/arch:AVX2"] if MSVC else ["-mavx2", "-mfma"]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}


def extensions(folder: Path, package: str, flags: list[str]) -> list[Extension]:
    """One extension for each .pyx in the folder; PYSTATML_KERNELS names a subset to rebuild."""
    wanted = os.environ.get("PYSTATML_KERNELS", "").split()
    modules = [
        Extension(
            f"{package}.{source.stem}",
            [source.as_posix()],
            include_dirs=[numpy.get_include(), str(folder)],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
            extra_compile_args=OPTIMIZE + flags,
        )
        for source in sorted(folder.glob("*.pyx"))
        if not wanted or source.stem in wanted
    ]
    return cythonize(
        modules,
        build_dir=f"build/{package.rpartition('.')[2]}",
        include_path=[str(SOURCES), str(folder)],
        compiler_directives=DIRECTIVES,
    )


kernels = extensions(SOURCES, PACKAGE, [])
for name, flags in INSTRUCTION_SETS.items():
    kernels += extensions(SOURCES / "vectorized", f"{PACKAGE}.{name}", flags)

setup(ext_modules=kernels, options={"build_ext": {"parallel": os.cpu_count() or 1}})
