ACLOCAL_AMFLAGS = -I build-aux/m4

WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
	-Wmissing-prototypes -Wcast-qual -Wformat=2 -Wundef -Wvla -Wwrite-strings
AM_CPPFLAGS = -include config.h -I$(srcdir)/lib $(DEPS_CFLAGS) $(DIFFER_CFLAGS)
AM_CFLAGS = -std=c11 -pthread $(SECTION_CFLAGS) $(WARNINGS) $(WERROR)

# Each folder's local.mk adds to these.
bin_PROGRAMS =
check_PROGRAMS =
TESTS =
EXTRA_DIST = bootstrap
CLEANFILES =
dist_man_MANS =

include doc/local.mk
include lib/local.mk
include src/local.mk
include tests/local.mk
