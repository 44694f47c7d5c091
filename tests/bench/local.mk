# make bench [BENCH_FLAGS="SECTION... --pairs=NAME,... --write"]; see doc/benchmarks.md.
EXTRA_PROGRAMS = tests/bench/measure tests/bench/records
tests_bench_records_LDADD = lib/libinternal.la
CLEANFILES += $(EXTRA_PROGRAMS) size-vs-time.svg

.PHONY: bench
bench: all $(EXTRA_PROGRAMS)
	python3 -B $(srcdir)/tests/bench/run.py $(BENCH_FLAGS)

EXTRA_DIST += \
	tests/bench/archives.py \
	tests/bench/chart.py \
	tests/bench/corpus.py \
	tests/bench/directories \
	tests/bench/extremes.py \
	tests/bench/formats.py \
	tests/bench/in_place.py \
	tests/bench/lookahead.py \
	tests/bench/measure.c \
	tests/bench/noise.py \
	tests/bench/pairs.tsv \
	tests/bench/peers.tsv \
	tests/bench/program-sizes \
	tests/bench/rebuilding.py \
	tests/bench/records.c \
	tests/bench/releases.py \
	tests/bench/report.py \
	tests/bench/run.py \
	tests/bench/sizes.tsv \
	tests/bench/tiny-size \
	tests/bench/tools.py
