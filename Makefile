PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := bnp core decomposition heuristics instances models solvers

.PHONY: demo test site bench lint typed clean

demo: $(VENV)/.installed
	$(BIN)/tightgap solve vrpspd-sample --time-limit 20

test: $(VENV)/.installed-dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pytest -n 2 --dist loadfile

site: $(VENV)/.installed-docs
	rm -rf site build/site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs -d build/site/doctrees . build/site/html
	mv build/site/html site

STUDY ?= quick
bench: $(VENV)/.installed-bench
	$(BIN)/tightgap study run benchmarks/$(STUDY).toml --out benchmarks/out/$(STUDY)
	$(BIN)/tightgap study report benchmarks/out/$(STUDY)

lint: $(VENV)/.installed-dev typed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=build/typed $(BIN)/mypy -p tightgap
	PYTHONPATH=build/typed $(BIN)/lint-imports --no-cache

# Type checkers cannot follow the folder mapping in pyproject.toml, so link the package together.
typed:
	rm -rf build/typed && mkdir -p build/typed/tightgap
	cd build/typed/tightgap && ln -s ../../../api/* \
		$(addprefix ../../../,$(PACKAGES)) .

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.installed

clean:
	rm -rf build site *.egg-info
	find api $(PACKAGES) -name __pycache__ -prune -exec rm -r {} +
