"""Install quakefast outside the checkout in each of three ways, and use it. `make test-install` runs this.

Each way compiles the kernels from its own source. To save minutes they are compiled without optimisation, and the
dependencies are borrowed from this environment.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.workflow.runs import ROOT, read_rows

PIP = ["-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation", "--check-build-dependencies"]


def call(*command, cwd, **environment):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | environment
    done = subprocess.run(
        command, cwd=cwd, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def wheel(source, python, compiler):
    call(python, *PIP, "wheel", *OFFLINE, "--wheel-dir=dist", ".", cwd=source, CC=compiler)
    return next(source.glob("dist/*.whl"))


def sdist(source, python, compiler):
    call(python, "-c", "from setuptools.build_meta import build_sdist; build_sdist('dist')", cwd=source)
    return next(source.glob("dist/*.tar.gz"))


def git_url(source, python, compiler):
    author = "-c user.name=test -c user.email=test@localhost -c commit.gpgsign=false"
    for command in "init", "add .", f"{author} commit --message=Test":
        call("git", *command.split(), cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, sdist, git_url])
def test_demo_init_and_run_work_once_installed(package, tmp_path):
    source, environment, home = (tmp_path / name for name in ("source", "environment", "home"))
    for name in call("git", "ls-files", "-z", cwd=ROOT).split("\0")[:-1]:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, source / name, follow_symlinks=False)
    venv.create(environment, symlinks=True)
    python, quakefast = environment / "bin/python", environment / "bin/quakefast"
    # The .pth files in a folder that is added in this way are not read, so the checkout stays out of reach.
    borrowed = "\n".join(path for path in sys.path if Path(path).name == "site-packages")
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text(borrowed)
    compiler = tmp_path / "cc"
    compiler.write_text(f'#!/bin/sh\nexec {sysconfig.get_config_var("CC")} "$@" -O0\n')
    compiler.chmod(0o755)

    compiler = shlex.quote(str(compiler))
    call(
        python,
        *PIP,
        "install",
        *OFFLINE,
        "--ignore-installed",
        package(source, python, compiler),
        cwd=tmp_path,
        CC=compiler,
    )
    shutil.rmtree(source)
    home.mkdir()
    assert call(python, "-c", "import quakefast; print(quakefast.__file__)", cwd=home).startswith(str(environment))

    assert re.search(r"Found [1-9]\d* of", call(quakefast, "demo", cwd=home))
    call(quakefast, "init", *home.glob("demo/waveforms/XX.[AB]*"), "--band", "2", "12", cwd=home)
    assert str(environment) in call(quakefast, "run", "--profile", "server", cwd=home)
    assert read_rows(home / "results/events.csv")
    assert (home / "results/provenance.json").is_file()
