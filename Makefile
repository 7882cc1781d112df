# Needs only Python 3.11 or later, Rust and make. Everything is installed into .venv.
#
# The extension is built once, as a wheel, and every target uses that wheel. After a change to the
# source, the next target rebuilds it, which takes seconds unless the Rust changed.

PYTHON ?= python3
BIN := .venv/bin
MATURIN ?= $(BIN)/maturin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
WHEEL := $$(ls build/wheel/*.whl)

# Folders are listed too, so that deleting a file counts as a change.
SOURCES := Cargo.toml Cargo.lock pyproject.toml \
	$(shell find python rust -name __pycache__ -prune -o -print)

# Cargo would look for make's job server, and warn that it is closed.
unexport MAKEFLAGS
# pip compiles nothing, so Python has to keep what it compiles on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test test-rust test-python lint lint-rust lint-python bench bench-release \
	docs check-wheel clean

demo: install
	$(BIN)/uavcore solve examples/paper.toml --out build/coordination.json
	$(BIN)/uavcore solve examples/paper.toml --scheme comp --out build/comp.json --plot build/comp.png
	$(BIN)/uavcore solve examples/farm.toml --out build/farm.json --animate build/farm.gif

install: .venv/.installed

test: test-python test-rust

test-rust:
	cargo test --locked --quiet --package uavcore --lib

test-python: .venv/.extra-test
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 $(ARGS)

lint: lint-rust lint-python

lint-rust: .venv/.created
	cargo fmt --all --check
	PYO3_PYTHON="$(CURDIR)/$(BIN)/python" cargo clippy --locked --workspace --all-targets -- -D warnings

lint-python: .venv/.extra-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# Save a run with ARGS=--benchmark-autosave, and compare with it by ARGS=--benchmark-compare.
bench: .venv/.extra-bench
	$(BIN)/python -m pytest benches $(ARGS)

# The first run builds release 0.1.0 into build/, unless UAVCORE_RELEASE_PYTHON names a Python with it.
bench-release: .venv/.extra-test
	$(BIN)/python -m pytest benches/test_release.py $(ARGS)

# The site reads the docstrings from the source, so it needs no build of the extension.
docs: .venv/.docs/.installed
	.venv/.docs/bin/mkdocs build --strict
	@echo "Open build/site/index.html"

check-wheel: build/wheel/.built
	PYTHON="$(PYTHON)" bash .ci/check-package $(WHEEL)

clean:
	rm -rf .venv build target

.venv/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "uavcore needs Python 3.11 or later. Try: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv .venv
	$(INSTALL) "maturin>=1.9.4,<2"
	touch $@

build/wheel/.built: $(SOURCES) | .venv/.created
	@command -v cargo >/dev/null || { echo "uavcore needs Rust: see https://rustup.rs"; exit 1; }
	rm -rf build/wheel
	$(MATURIN) build --release --locked --interpreter $(BIN)/python --out build/wheel
	touch $@

.venv/.installed: build/wheel/.built .venv/.created
	$(INSTALL) --force-reinstall --no-deps $(WHEEL)
	$(INSTALL) $(WHEEL)
	touch $@

.venv/.extra-%: pyproject.toml | .venv/.installed
	$(INSTALL) "$(WHEEL)[$*]"
	touch $@

.venv/.docs/.installed: docs/requirements.txt | .venv/.created
	$(PYTHON) -m venv .venv/.docs
	.venv/.docs/bin/pip install --quiet --disable-pip-version-check --no-compile -r $<
	touch $@

# One after another, as two runs of pip must not share an environment.
.venv/.extra-lint .venv/.extra-bench: | .venv/.extra-test
