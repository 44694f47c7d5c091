# Built without CFLAGS, since it has to run before a sanitizer is ready.
check_DATA = tests/faults/inject.so
tests/faults/inject.so: tests/faults/inject.c
	$(AM_V_CCLD)$(MKDIR_P) tests/faults && \
		$(CC) -D_GNU_SOURCE $(AM_CFLAGS) -O1 -shared -fPIC -o $@ $(srcdir)/tests/faults/inject.c
CLEANFILES += $(check_DATA)

SCRIPT_TESTS += \
	tests/faults/claims.sh \
	tests/faults/each_call.sh

EXTRA_DIST += \
	tests/faults/inject.c
