tests_unit_SOURCES += \
	tests/tiny/vtiny.c

EXTRA_DIST += doc/tiny.md tests/bench/tiny-size tests/tiny/board.c tests/tiny/board.h
