# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=...`.

IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for name in python3 python python3.14 python3.13 python3.12 python3.11; do \
	$$name $(IS_RECENT) 2>/dev/null && echo $$name && exit; done; echo python3)
# More than the cores of a small machine, since the tests of servers mostly wait.
WORKERS ?= 4
BIN := .venv/bin
KAFKA := .venv/kafka
ON_KAFKA := tests/kafka tests/failover tests/cli/test_feed.py tests/streams/admin \
	tests/streams/test_crashes.py tests/streams/test_deliveries.py tests/streams/test_lost_servers.py \
	tests/streams/test_desk_week.py tests/streams/test_totals.py tests/streams/transport/test_kafka.py \
	tests/streams/worker/test_gates.py

.PHONY: help demo test test-slow test-kafka lint benchmark soak
.NOTPARALLEL:

help:
	@echo "make demo        run the whole pipeline on simulated areas (flags go in ARGS)"
	@echo "make test        run the tests (pytest's arguments go in ARGS)"
	@echo "make test-slow   run the tests that kill workers, install the package or replay months"
	@echo "make test-kafka  run the tests of streams on Apache Kafka (needs a JDK 17 and Maven)"
	@echo "make lint        check style and types"
	@echo "make benchmark   measure speed beside the peers (the parts to run go in ARGS)"
	@echo "make soak        break real servers at random under three workers (flags go in ARGS)"

demo: .venv/has-product
	$(BIN)/gridahead demo $(ARGS)

test: .venv/has-test
	PYTHONPATH=tests $(BIN)/python -m support.kernels
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -m "not slow" $(ARGS)

test-slow: .venv/has-test
	PYTHONPATH=tests $(BIN)/python -m support.kernels
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -m slow $(ARGS)

# The tests of streams run again, on one shared broker. The others start the servers that they break.
test-kafka: .venv/has-test $(KAFKA)
	PYTHONPATH=tests $(BIN)/python -m support.kernels
	GRIDAHEAD_TEST_KAFKA=$(abspath $(KAFKA)) PYTHONPATH=tests $(BIN)/python -m support.kafka_server \
		$(BIN)/pytest -n $(WORKERS) --dist loadfile $(or $(ARGS),$(ON_KAFKA))

soak: .venv/has-test $(KAFKA)
	GRIDAHEAD_TEST_KAFKA=$(abspath $(KAFKA)) $(BIN)/python benchmarks/soak.py $(ARGS)

$(KAFKA): tests/kafka/pom.xml | $(BIN)/pip
	@echo "Fetching Apache Kafka into $@"
	rm -rf $@ $@.new
	mvn --quiet --batch-mode --file $< dependency:copy-dependencies -DoutputDirectory=$(abspath $@.new)
	mv $@.new $@

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

benchmark: .venv/has-test .venv/has-benchmark
	$(BIN)/python benchmarks/speed.py $(ARGS)

# pip is the last thing that venv installs, so an attempt that failed is made again.
$(BIN)/pip:
	@$(PYTHON) $(IS_RECENT) 2>/dev/null || { \
		echo "gridahead needs Python 3.11 or newer, but $(PYTHON) is" \
			"$$($(PYTHON) --version 2>/dev/null || echo missing)." >&2; \
		echo "Install one, or name it: make $(MAKECMDGOALS) PYTHON=/path/to/python3.11" >&2; \
		exit 1; }
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml | $(BIN)/pip
	@echo "Installing gridahead and its dependencies into .venv"
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-test .venv/has-lint .venv/has-benchmark: .venv/has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing gridahead and its $* tools into .venv"
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/has-product
