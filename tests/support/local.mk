tests_unit_SOURCES += \
	tests/support/main.c \
	tests/support/samples.c \
	tests/support/samples.h \
	tests/support/suite.h
