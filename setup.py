"""Build every kernel once for each vector path that this kind of processor can have, and bundle the workflow."""

import os
import platform
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_py import build_py

SOURCE = Path("fastcore")
LANES = SOURCE / "quakefast" / "compute" / "lanes.h"
CPU = LANES.with_name("_cpu.pyx")
# Cython's support code for memoryviews, compiled once. Within every kernel it would be most of the build.
SHARED = "quakefast._cyutility"

# A fused multiply-add rounds differently, and results must not depend on the path.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"]
PATHS: dict[str, list[str]] = {"portable": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    PATHS["avx2"] = ["-mavx2", "-mbmi2", "-mpopcnt"]

DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True}
DIRECTIVES |= {"initializedcheck": False}


def extension(source: Path, suffix: str, flags: list[str]) -> Extension:
    name = ".".join(source.relative_to(SOURCE).with_suffix("").parts) + suffix
    includes = [str(LANES.parent), str(SOURCE / "quakefast")]
    headers = [str(header) for header in (LANES, *sorted(source.parent.glob("*.h")))]
    return Extension(name, [str(source)], includes, extra_compile_args=FLAGS + flags, depends=headers)


def extensions() -> list[Extension]:
    built = []
    for path, flags in PATHS.items():
        sources = [*sorted(SOURCE.glob("quakefast/*/*.pyx")), *SOURCE.glob("quakefast_paper/*.pyx")]
        modules = [extension(source, f"_{path}", flags) for source in sources if source != CPU]
        if path == "portable":
            modules += [
                extension(CPU, "", flags),
                Extension(SHARED, ["_cyutility.c"], extra_compile_args=["-O1", "-g0"]),
            ]
        built += cythonize(
            modules,
            build_dir=f"build/{path}",
            include_path=[str(SOURCE)],
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED,
        )
    return built


class BuildWithWorkflow(build_py):  # type: ignore[misc]
    """Copy the workflow into the package, where `quakefast.locations` looks, unless the install is editable."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        bundled = Path(self.build_lib, "quakefast", "bundled")
        # A file left by an earlier build would be shipped.
        shutil.rmtree(bundled, ignore_errors=True)
        for folder in ("config", "envs", "workflow"):
            shutil.copytree(folder, bundled / folder, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy("Snakefile", bundled)


setup(
    cmdclass={"build_py": BuildWithWorkflow},
    package_dir={"": str(SOURCE)},
    packages=find_packages(str(SOURCE)),
    package_data={"quakefast": ["py.typed"], "quakefast.report": ["assets/*"], "quakefast_paper": ["*.j2"]},
    ext_modules=extensions(),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
