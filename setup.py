"""Compiles each module that has a .pxd file beside it. Everything else is in pyproject.toml.

The .py file is the only source and runs as it is; the .pxd file gives it C types. Compiled modules
call each other through C, so they work only all together: if one fails to build, none is installed.
"""

import multiprocessing
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # annotations are for mypy
    "infer_types": True,
    "cdivision": True,
    "auto_pickle": False,  # these two only shorten the build
    "binding": False,
}
# Without fused multiply-adds, compiled and plain code round alike, so a seed means one result.
FLAGS = ["-O3", "-g0", "-ffp-contract=off"]
SOURCES = [
    types.with_suffix(".py")
    for package in ("testbed", "strategies")
    for types in sorted(Path(package).rglob("*.pxd"))
]


class BuildAllOrNothing(build_ext):
    def run(self):
        self.parallel = os.cpu_count()
        try:
            super().run()
        except (BaseError, CCompilerError) as error:
            print(f"warning: the radio stays plain Python, and slow: {error}", file=sys.stderr)
            for extension in self.extensions:
                name = self.get_ext_filename(extension.name)
                Path(self.build_lib, name).unlink(missing_ok=True)
                Path(name).unlink(missing_ok=True)  # from an earlier build, in a checkout
            self.extensions = []


extensions = [
    Extension(".".join(source.with_suffix("").parts), [str(source)], extra_compile_args=FLAGS)
    for source in SOURCES
]
# Cython's own support code, which would otherwise be compiled again into every module.
SUPPORT = "testbed._cython_support"
extensions.append(Extension(SUPPORT, [], extra_compile_args=FLAGS))
# Elsewhere a worker process would run this file again.
workers = os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0
setup(
    ext_modules=cythonize(
        extensions,
        nthreads=workers,
        build_dir="build",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SUPPORT,
    ),
    cmdclass={"build_ext": BuildAllOrNothing},
)
