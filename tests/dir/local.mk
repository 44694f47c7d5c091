tests_unit_SOURCES += \
	tests/dir/attributes.c \
	tests/dir/calls.c \
	tests/dir/checks.c \
	tests/dir/forge.c \
	tests/dir/forge.h \
	tests/dir/format.c \
	tests/dir/hostile.c \
	tests/dir/moments.c \
	tests/dir/removed.c \
	tests/dir/sandbox.c \
	tests/dir/sandbox.h \
	tests/dir/stepper.c \
	tests/dir/stepper.h
