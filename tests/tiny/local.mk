tests_unit_SOURCES += \
	tests/tiny/vtiny.c

EXTRA_DIST += \
	tests/tiny/board.c \
	tests/tiny/board.h
