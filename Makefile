# `make demo` and `make test` each do all the set-up. They need Python 3.11 or later and a C compiler.
# To choose the interpreter: make demo PYTHON=python3.13

PYTHON ?= python3
UV ?= uv

BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
# snakefmt and cython-lint look for shfmt and pycodestyle by name.
ON_PATH := PATH="$(CURDIR)/$(BIN):$$PATH"
KERNELS := $(shell find fastcore -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
TYPED := fastcore setup.py $(wildcard benchmarks)
WORKFLOW := Snakefile workflow

.PHONY: demo test test-exports test-firefox test-install test-lowest test-released test-slurm lint format setup config revisions lock environment clean
.DELETE_ON_ERROR:

demo: setup
	$(BIN)/quakefast demo

test: lint
	$(BIN)/pytest --numprocesses auto

# Reads the exports back with EQcorrscan and SeisBench, which need FFTW's headers and bring PyTorch.
# EQcorrscan's build asks for pkg-resources, which is no package, so it has to use what is installed.
test-exports: setup
	$(PYTHON) -m venv build/readback
	build/readback/bin/pip install --quiet numpy 'setuptools<81' wheel
	build/readback/bin/pip install --quiet --no-build-isolation --no-deps 'eqcorrscan>=0.5'
	build/readback/bin/pip install --quiet --requirement tests/readback/requirements.txt
	QUAKEFAST_READBACK_PYTHON=$(CURDIR)/build/readback/bin/python $(BIN)/pytest tests/export/test_readback.py

# Runs the demo with every dependency at the lowest version that pyproject.toml allows. That takes Python 3.11.
test-lowest:
	rm -rf build/lowest && $(PYTHON) -m venv build/lowest
	$(PYTHON) tests/install/lowest.py > build/lowest/constraints.txt
	build/lowest/bin/pip install --quiet --constraint build/lowest/constraints.txt .
	build/lowest/bin/quakefast demo build/lowest/demo | tee build/lowest/demo.txt
	grep -q '^Found [1-9]' build/lowest/demo.txt
	build/lowest/bin/quakefast run --cores 2 --directory build/lowest/demo --configfile build/lowest/demo/config.yaml \
		--config seed=1 -- all quakeml mseed sac eqcorrscan seisbench

# Builds the last release from the repository's history, makes a reviewed run with it, and uses that with today's code.
test-released: setup
	$(BIN)/pytest tests/released/check_promises.py

# The report's tests in the system's Firefox, which the locked Playwright is too new to drive.
test-firefox: setup
	$(PIP) install --quiet --upgrade --no-deps --target build/firefox 'playwright==1.58.*' 'pyee<14'
	PYTHONPATH=build/firefox TEST_BROWSER=firefox $(BIN)/pytest tests/report/test_browser.py tests/report/test_marking.py

# Builds a wheel, an sdist and a git repository, and installs and uses each.
test-install: setup
	$(BIN)/pytest tests/install/check_install.py

# Needs root, and Debian's slurm-wlm and munge. The plugin is not locked: it makes every start of Snakemake load pandas.
test-slurm: setup
	$(PIP) install --quiet --constraint requirements.lock 'snakemake-executor-plugin-slurm>=2.8'
	tests/slurm/cluster.sh $(BIN)/pytest tests/slurm/check_slurm.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict $(TYPED)
	$(ON_PATH) snakefmt --check $(WORKFLOW)
	$(ON_PATH) cython-lint $(filter-out %.h,$(KERNELS))

format: setup
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(ON_PATH) snakefmt $(WORKFLOW)

# Every job starts an interpreter, and imports cost several times more without bytecode. pip compiles the dependencies.
setup: build/.kernels
	@$(BIN)/python -m compileall -q fastcore

$(BIN)/pip:
	@command -v $(PYTHON) >/dev/null || { \
		echo "There is no $(PYTHON). Install Python 3.11 or later, or name it: make PYTHON=python3.12"; exit 1; }
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "quakefast needs Python 3.11 or later, and $(PYTHON) is $$($(PYTHON) -V 2>&1)."; \
		echo "Name a newer one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.dependencies: requirements.lock | $(BIN)/pip
	$(PIP) install --quiet --no-deps --requirement requirements.lock
	@touch $@

# The editable install builds the kernels too, so it is only a later change to them that needs build_ext.
build/.kernels: .venv/.dependencies pyproject.toml setup.py $(KERNELS)
	$(if $(filter-out $(KERNELS),$?),\
		$(PIP) install --quiet --no-deps --no-build-isolation --editable .,\
		$(BIN)/python setup.py --quiet build_ext --inplace)
	@mkdir -p build && touch $@

# Rewrites config/config.yaml and its schema from the settings' models.
config: setup
	$(BIN)/python -m quakefast.settings.template

# Records what each stage gives, after its revision was raised or an earlier stage changed.
revisions: setup
	$(BIN)/python -m tests.workflow.revisions

# Needs uv. Versions that are already locked are kept where pyproject.toml allows.
lock:
	$(UV) pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml --output-file requirements.lock
	$(MAKE) environment

environment:
	mkdir -p envs
	{ printf '%s\n' '# Generated from requirements.lock by `make environment`. Install quakefast itself with pip.' \
		'name: quakefast' 'channels:' '  - conda-forge' '  - nodefaults' \
		'dependencies:' '  - python>=3.11,<3.14' '  - c-compiler' '  - pip' '  - pip:'; \
		sed 's/^/      - /' requirements.lock; } > envs/quakefast.yaml

clean:
	rm -rf .venv build dist fastcore/*.egg-info
	find fastcore -name '*.so' -delete
