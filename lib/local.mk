include_HEADERS = lib/vdiff.h

# The unit tests link the same objects, to reach what the installed library hides.
noinst_LTLIBRARIES = lib/libinternal.la
lib_libinternal_la_LIBADD = $(DEPS_LIBS)
lib_libinternal_la_SOURCES =

lib_LTLIBRARIES = lib/libvdiff.la
lib_libvdiff_la_SOURCES =
lib_libvdiff_la_LIBADD = lib/libinternal.la
lib_libvdiff_la_LDFLAGS = -version-info 2:0:1 -no-undefined
EXTRA_lib_libvdiff_la_DEPENDENCIES = lib/vdiff.map
if HAVE_VERSION_SCRIPT
lib_libvdiff_la_LDFLAGS += -Wl,--version-script=$(srcdir)/lib/vdiff.map
else
lib_libvdiff_la_LDFLAGS += -export-symbols-regex '^vdiff_'
endif
nodist_pkgconfig_DATA = lib/vdiff.pc
EXTRA_DIST += lib/vdiff.map

include lib/align/local.mk
include lib/api/local.mk
include lib/base/local.mk
include lib/codec/local.mk
include lib/container/local.mk
include lib/delta/local.mk
include lib/diff/local.mk
include lib/format/local.mk
include lib/match/local.mk
include lib/os/local.mk
include lib/parse/local.mk
include lib/shift/local.mk
include lib/tiny/local.mk
include lib/update/local.mk
