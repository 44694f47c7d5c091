tests_unit_SOURCES += \
	tests/support/disk.c \
	tests/support/disk.h \
	tests/support/main.c \
	tests/support/samples.c \
	tests/support/samples.h \
	tests/support/suite.h
