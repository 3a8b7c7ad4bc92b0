PYTHON ?= python3
BIN := .venv/bin
SOURCE := service producer evaluation cli
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadgroup
PACKAGED := setup.py pyproject.toml $(shell find $(SOURCE) -type f -not -name '*.pyc' -not -path '*.egg-info/*')
# Ahead of the installed package, so that an edit is never hidden by a compiled module.
FROM_SOURCE := PYTHONPATH=$(CURDIR)/service:$(CURDIR)/producer:$(CURDIR)/evaluation:$(CURDIR)/cli

# The releases that benchmarks compare with.
COMMIT_first := d73dd75
COMMIT_last := 4aa4bf3

.PHONY: demo install kafka test test-wheel lint docs benchmark releases soak debezium stack clean

# It does not wait for the compiler: until `make install`, it runs interpreted.
demo: .venv/libraries
	$(if $(shell $(MAKE) -q .venv/installed && echo compiled),,$(FROM_SOURCE)) $(BIN)/python -m livemap_cli demo $(ARGS)

install: .venv/installed

kafka: install
	$(BIN)/livemap kafka $(ARGS)

test: .venv/installed .venv/dev
	$(FROM_SOURCE) $(PYTEST) $(ARGS)

test-wheel: .venv/installed .venv/dev
	$(BIN)/livemap --version | grep compiled
	$(PYTEST) $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCE) deploy
	$(FROM_SOURCE) $(BIN)/lint-imports

docs: .venv/dev
	$(FROM_SOURCE) $(BIN)/python -m tests.support.reference > docs/settings.md
	$(FROM_SOURCE) $(BIN)/python -m deploy.grafana.generator

benchmark: .venv/installed .venv/dev .venv/rivals/installed releases
	$(BIN)/python -m benchmarks.speed $(ARGS)

releases: .venv/first-release/installed .venv/last-release/installed

soak: .venv/installed .venv/dev
	$(BIN)/python -m benchmarks.soak $(ARGS)

debezium: .venv/installed .venv/dev
	ls /usr/lib/postgresql/*/bin/initdb || $$([ "$$(id -u)" = 0 ] || echo sudo) apt-get install -y postgresql
	$(BIN)/python -m benchmarks.debezium

stack: .venv/installed .venv/dev
	$(BIN)/python -m deploy.check_stack $(ARGS)

clean:
	rm -rf .venv build *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "livemap needs Python 3.11 or newer: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/libraries: pyproject.toml constraints.txt | $(BIN)/python
	@$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' > $@.txt
	$(BIN)/pip install --no-compile --disable-pip-version-check -c constraints.txt -r $@.txt
	@touch $@

# A stale build/ would carry deleted files into the wheel.
.venv/built: $(PACKAGED) | $(BIN)/python
	@echo "Compiling livemap, which takes a few minutes"
	@rm -rf build *.egg-info .venv/wheel
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir .venv/wheel .
	@rm -rf build *.egg-info
	@touch $@

.venv/installed: .venv/built .venv/libraries
	$(BIN)/pip install --quiet --force-reinstall --no-deps .venv/wheel/*.whl
	@touch $@

.venv/dev: requirements-dev.txt .venv/libraries
	$(BIN)/pip install --quiet -c constraints.txt -r requirements-dev.txt
	@touch $@

.venv/rivals/installed: benchmarks/rivals/requirements.txt | $(BIN)/python
	$(BIN)/python -m venv .venv/rivals
	.venv/rivals/bin/pip install --quiet -r $<
	@touch $@

.venv/%-release/installed: | $(BIN)/python
	$(BIN)/python -m venv $(@D)
	git archive --prefix=livemap/ -o $(@D)/source.tar $(COMMIT_$*)
	LIVEMAP_COMPILE=1 $(@D)/bin/pip install --quiet -c constraints.txt $(@D)/source.tar
	@touch $@
