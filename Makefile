# Each target first installs what it lacks, and says so.

.PHONY: run test lint bench

run:
	@scripts/with-tools build cargo run --release -- --run examples/factorial.mlc

test:
	@scripts/with-tools test cargo test --no-fail-fast

lint:
	@scripts/with-tools lint cargo fmt --check
	@scripts/with-tools lint cargo clippy --all-targets -- -D warnings
	@scripts/with-tools lint shellcheck scripts/* .ci/run

# `make bench SECTIONS='need cat' BENCH_RUNS=3` runs a part, with fewer repetitions.
# `make bench SECTIONS=outside` says how to measure programs of your own.
bench:
	@scripts/with-tools bench cargo bench --bench peers -- $(SECTIONS)
