PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: install demo test test-lowest chromium test-browser picture lint lock

install: $(READY)

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	touch $@

demo: install
	$(BIN)/rationalize solve campania target=14

test: install
	$(BIN)/python tests/compile_kernels.py
	$(BIN)/python -m pytest -q -n 2

# The oldest versions that pyproject.toml allows, in an environment and with a cache of their own.
LOWEST := build/lowest
test-lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST)/bin/python --resolution lowest-direct --no-deps --no-header \
		--no-annotate --extra dask --extra gis --extra parquet pyproject.toml -o $(LOWEST)/floors.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST)/bin/python -c $(LOWEST)/floors.txt --editable ".[dev,dask,gis,parquet]"
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/python tests/compile_kernels.py
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/python -m pytest -q -n 2

CHROMIUM = $$(command -v chromium || command -v chromium-browser || command -v google-chrome)
IS_ROOT = $(filter 0,$(shell id -u))
SUDO = $(if $(IS_ROOT),,sudo)

chromium:
	@[ -n "$(CHROMIUM)" ] || { $(SUDO) apt-get update -qq && $(SUDO) apt-get install -y -qq chromium; }

test-browser: $(READY) chromium
	$(BIN)/python -m pytest -q tests/report/test_browser.py

picture: $(READY) chromium
	$(BIN)/rationalize solve campania target=14 --out build/picture --overwrite
	"$(CHROMIUM)" --headless $(if $(IS_ROOT),--no-sandbox) --disable-gpu --disable-background-networking \
		--disable-component-update --hide-scrollbars --user-data-dir=build/picture/profile --window-size=980,850 \
		--screenshot=docs/images/report.png build/picture/report.html

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra dev --extra dask --extra gis --extra parquet pyproject.toml -o requirements.lock
