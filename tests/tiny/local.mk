tests_unit_SOURCES += \
	tests/tiny/flash.c \
	tests/tiny/flash.h \
	tests/tiny/in_place.c \
	tests/tiny/vtiny.c

EXTRA_DIST += \
	tests/tiny/board.c \
	tests/tiny/board.h \
	tests/tiny/firmware-run \
	tests/tiny/firmware.c \
	tests/tiny/firmware.h
