"""Builds the Cython kernels and packs the manual. Everything else is declared in pyproject.toml.

Sources in cython_ext/vectorized/ are compiled once for each instruction set, and
pystatml.numerics.kernels picks one at run time, so that a wheel runs on any CPU.
"""

import multiprocessing
import os
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

SOURCES = Path("cython_ext")
PACKAGE = "pystatml.numerics.compiled"
# Cython writes its code for memoryviews once, into this module, which halves the time of a build.
SUPPORT = f"{PACKAGE}.support"
MSVC = sysconfig.get_platform().startswith("win")  # not MSYS2, whose platform is "mingw"
CPUS = os.cpu_count() or 1
X86 = sysconfig.get_platform().endswith(("x86_64", "amd64"))

# Neither -fno flag changes a result: they let loops with sqrt and selects vectorize.
OPTIMIZE = ["/O2"] if MSVC else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
# On ARM, compilers would fuse products with sums, and so move the last bits of random numbers.
UNFUSED = [] if MSVC else ["-ffp-contract=off"]
INSTRUCTION_SETS = {"baseline": []}
MACROS = [("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")]
if X86:
    MACROS.append(("WITH_AVX2_KERNELS", "1"))
    INSTRUCTION_SETS["avx2"] = ["/arch:AVX2"] if MSVC else ["-mavx2", "-mfma"]
# A process that is not forked would run this file again.
TRANSLATORS = CPUS if multiprocessing.get_start_method() == "fork" else 0

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}


class BuildWithManual(build_py):
    """`help` points to pages of docs/, which an installation without the source would lack."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            package = os.path.join(self.build_lib, "pystatml")
            self.copy_tree("docs", os.path.join(package, "docs"))
            self.copy_file("CONTRIBUTING.md", package)  # which the pages link to


def extension(name: str, source: Path, flags: list[str]) -> Extension:
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=[numpy.get_include(), str(source.parent)],
        define_macros=MACROS,
        extra_compile_args=OPTIMIZE + flags,
    )


def kernels(folder: Path, package: str, flags: list[str]) -> list[Extension]:
    """One extension for each .pyx in the folder; PYSTATML_KERNELS names a subset to rebuild."""
    wanted = os.environ.get("PYSTATML_KERNELS", "").split()
    return [
        extension(f"{package}.{source.stem}", source, flags)
        for source in sorted(folder.glob("*.pyx"))
        if not wanted or source.stem in wanted
    ]


def translated(modules: list[Extension], build: str) -> list[Extension]:
    return cythonize(
        modules,
        build_dir=f"build/{build}",
        include_path=[str(SOURCES), str(SOURCES / "vectorized")],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SUPPORT,
        nthreads=TRANSLATORS,
    )


support = extension(SUPPORT, SOURCES / "support.c", [])
modules = translated([support, *kernels(SOURCES, PACKAGE, UNFUSED)], "compiled")
for name, flags in INSTRUCTION_SETS.items():
    modules += translated(kernels(SOURCES / "vectorized", f"{PACKAGE}.{name}", flags), name)

setup(
    ext_modules=modules,
    cmdclass={"build_py": BuildWithManual},
    options={"build_ext": {"parallel": CPUS}},
)
