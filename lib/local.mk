# Each folder's local.mk sorts its files into three lists: what applying a patch needs, what only
# applying other tools' patches needs, and the rest.
patcher_files =
foreign_files =
differ_files =

noinst_LTLIBRARIES = lib/libpatcher.la
lib_libpatcher_la_LIBADD = $(DEPS_LIBS)
lib_libpatcher_la_SOURCES = $(patcher_files)
if FOREIGN_FORMATS
lib_libpatcher_la_SOURCES += $(foreign_files)
endif

if !PATCHER_ONLY
# vdiff and the unit tests link the same objects, the tests to reach what the installed library hides.
noinst_LTLIBRARIES += lib/libinternal.la
include_HEADERS = lib/vdiff.h
lib_LTLIBRARIES = lib/libvdiff.la
nodist_pkgconfig_DATA = lib/vdiff.pc
endif
lib_libinternal_la_LIBADD = lib/libpatcher.la $(DIFFER_LIBS)
lib_libinternal_la_SOURCES = $(differ_files)

lib_libvdiff_la_SOURCES =
lib_libvdiff_la_LIBADD = lib/libinternal.la
lib_libvdiff_la_LDFLAGS = -version-info 2:0:1 -no-undefined
EXTRA_lib_libvdiff_la_DEPENDENCIES = lib/vdiff.map
if HAVE_VERSION_SCRIPT
lib_libvdiff_la_LDFLAGS += -Wl,--version-script=$(srcdir)/lib/vdiff.map
else
lib_libvdiff_la_LDFLAGS += -export-symbols-regex '^vdiff_'
endif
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
