# Each target first installs what it lacks, and says so.

.PHONY: run test test-all test-races test-python wheel lint fuzz bench

run:
	@scripts/with-tools build cargo run --release -- --run examples/factorial.mlc

test:
	@scripts/with-tools test cargo test --no-fail-fast

# The tests that `make test` leaves out for being marked `#[ignore = "slow"]`. Those of the corpus
# run with `make test` if MLCC_CORPUS is set. Those named `many_more_…` run only by hand.
test-all:
	@scripts/with-tools test-all cargo test --no-fail-fast -- --ignored --skip corpus --skip many_more_

# The part of those that runs nets on several threads under ThreadSanitizer.
test-races:
	@scripts/with-tools test cargo test --test suite -- --ignored parallel::races::

# Builds the Python module, installs it outside the checkout, and runs pytest and mypy there.
test-python:
	@scripts/with-tools python scripts/check-wheel

# Builds the Python module for release, into target/wheels.
wheel:
	@scripts/with-tools python maturin build --release --manifest-path python/Cargo.toml

lint:
	@scripts/with-tools lint cargo fmt --all --check
	@scripts/with-tools lint cargo clippy --workspace --all-targets --all-features -- -D warnings
	@scripts/with-tools lint ruff check
	@scripts/with-tools lint ruff format --check
	@scripts/with-tools lint shellcheck scripts/* .ci/run
	@scripts/with-tools lint npm --prefix src/backend/page --silent ci
	@scripts/with-tools lint npm --prefix src/backend/page --silent run lint

# `make fuzz SECONDS=60` stops sooner.
fuzz:
	@scripts/with-tools fuzz scripts/fuzz $(SECONDS)

# `make bench SECTIONS='need cat' BENCH_RUNS=3` runs a part, with fewer repetitions.
# The section `need` draws docs/speed.svg, and `large` adds its program if it runs too.
# `make bench SECTIONS=outside` says how to measure programs of your own.
bench:
	@scripts/with-tools bench cargo bench --bench peers -- $(SECTIONS)
