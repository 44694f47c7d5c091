# make fuzz [FUZZ_TARGETS="NAME..."] [FUZZ_SECONDS=N] [FUZZ_JOBS=N]; see doc/testing.md.
FUZZ_FILES = \
	tests/fuzz/archive.c \
	tests/fuzz/archive_scan.c \
	tests/fuzz/bsdiff.c \
	tests/fuzz/deflate.c \
	tests/fuzz/directory.c \
	tests/fuzz/djw.c \
	tests/fuzz/fast_models.c \
	tests/fuzz/journal.c \
	tests/fuzz/lzfu.c \
	tests/fuzz/native.c \
	tests/fuzz/round_trip.c \
	tests/fuzz/shift.c \
	tests/fuzz/tiny.c \
	tests/fuzz/tree_journal.c \
	tests/fuzz/vcdiff.c
FUZZ_SUPPORT = \
	tests/fuzz/archives.c \
	tests/fuzz/archives.h \
	tests/fuzz/harness.c \
	tests/fuzz/harness.h \
	tests/fuzz/patches.c \
	tests/fuzz/patches.h
FUZZ_TARGETS = $(FUZZ_FILES:tests/fuzz/%.c=%)
FUZZ_SECONDS = 600
FUZZ_JOBS = 2
FUZZ_CC = clang
FUZZ_CFLAGS = -g -O1 -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all \
	-fprofile-instr-generate -fcoverage-mapping -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION

# A second, instrumented build of the library.
EXTRA_LIBRARIES = tests/fuzz/libfuzzed.a
tests_fuzz_libfuzzed_a_CPPFLAGS = $(AM_CPPFLAGS) -I$(srcdir)/tests
tests_fuzz_libfuzzed_a_SOURCES = \
	$(patcher_files) $(foreign_files) $(differ_files) \
	$(FUZZ_SUPPORT) \
	tests/support/disk.c \
	tests/support/samples.c

SUFFIXES = .fuzzer
.c.fuzzer:
	$(AM_V_CCLD)$(COMPILE) -I$(srcdir)/tests -fsanitize=fuzzer -o $@ $< \
		-u LLVMFuzzerInitialize $(EXTRA_LIBRARIES) $(DEPS_LIBS) $(DIFFER_LIBS) $(LIBS)
$(FUZZ_FILES:.c=.fuzzer): $(EXTRA_LIBRARIES)

.PHONY: fuzz fuzzers
fuzzers: config.h
	$(MAKE) $(AM_MAKEFLAGS) CC='$(FUZZ_CC)' CFLAGS='$(FUZZ_CFLAGS)' \
		$(FUZZ_TARGETS:%=tests/fuzz/%.fuzzer)
fuzz: fuzzers
	$(srcdir)/tests/fuzz/run $(FUZZ_SECONDS) $(FUZZ_JOBS) $(FUZZ_TARGETS)

EXTRA_DIST += $(FUZZ_FILES) tests/fuzz/run
CLEANFILES += $(EXTRA_LIBRARIES) $(FUZZ_FILES:.c=.fuzzer)
