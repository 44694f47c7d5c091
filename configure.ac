AC_PREREQ([2.69])
AC_INIT([vdiff], [1.1.0])
AC_CONFIG_SRCDIR([lib/vdiff.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIR([build-aux/m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
: "${ARFLAGS=cr}" "${AR_FLAGS=cr}"
AC_SUBST([ARFLAGS])
AM_PROG_AR
LT_INIT
AC_SUBST([enable_shared])
AC_SUBST([enable_static])

AC_SEARCH_LIBS([pthread_create], [pthread], [], [AC_MSG_ERROR([POSIX threads are needed])])
AC_FUNC_STRERROR_R
AC_CHECK_FUNCS([renameat2 syncfs])
AC_CHECK_HEADERS([malloc.h sys/xattr.h])
AC_CHECK_FUNCS([flistxattr])

PKG_CHECK_MODULES([DEPS], [libxxhash >= 0.8 libzstd >= 1.4 liblzma zlib >= 1.2.9 nettle])
AC_CHECK_LIB([bz2], [BZ2_bzCompressInit], [DEPS_LIBS="$DEPS_LIBS -lbz2"],
  [AC_MSG_ERROR([libbz2 is needed])])

AC_ARG_ENABLE([patcher-only],
  [AS_HELP_STRING([--enable-patcher-only], [build vpatch alone, without vdiff and the library])])
AM_CONDITIONAL([PATCHER_ONLY], [test "$enable_patcher_only" = yes])
AS_IF([test "$enable_patcher_only" != yes], [PKG_CHECK_MODULES([DIFFER], [libdivsufsort])])

AC_ARG_ENABLE([foreign-formats],
  [AS_HELP_STRING([--disable-foreign-formats],
    [leave VCDIFF, bsdiff and LZFu out of a vpatch that is built alone])])
AM_CONDITIONAL([FOREIGN_FORMATS], [test "$enable_foreign_formats" != no])
AS_IF([test "$enable_foreign_formats" = no],
  [AS_IF([test "$enable_patcher_only" != yes],
    [AC_MSG_ERROR([--disable-foreign-formats goes with --enable-patcher-only])])
   AC_DEFINE([VD_NO_FOREIGN_FORMATS], [1], [Define to read only our own formats.])])

AC_ARG_ENABLE([static-patcher],
  [AS_HELP_STRING([--enable-static-patcher], [link vpatch with no shared libraries])])
AS_IF([test "$enable_static_patcher" = yes], [PATCHER_LDFLAGS=-all-static])

# Some files hold both directions of a codec, of which vpatch needs one.
AC_MSG_CHECKING([whether the linker can drop unused functions])
saved_CFLAGS=$CFLAGS
CFLAGS="$CFLAGS -ffunction-sections -fdata-sections -Wl,--gc-sections"
AC_LINK_IFELSE([AC_LANG_PROGRAM([], [])],
  [AC_MSG_RESULT([yes])
   SECTION_CFLAGS='-ffunction-sections -fdata-sections'
   PATCHER_LDFLAGS="$PATCHER_LDFLAGS -Wl,--gc-sections"],
  [AC_MSG_RESULT([no])])
CFLAGS=$saved_CFLAGS
AC_SUBST([SECTION_CFLAGS])
AC_SUBST([PATCHER_LDFLAGS])

PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])
PKG_INSTALLDIR

AC_ARG_ENABLE([linux-calls],
  [AS_HELP_STRING([--disable-linux-calls], [use the POSIX fallbacks even on Linux])])
AS_IF([test "$enable_linux_calls" = no],
  [AC_DEFINE([VD_POSIX_ONLY], [1], [Define to use no call that only Linux has.])])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make compiler warnings errors])])
AS_IF([test "$enable_werror" = yes], [WERROR=-Werror])
AC_SUBST([WERROR])

AC_MSG_CHECKING([whether the linker takes a version script])
saved_LDFLAGS=$LDFLAGS
LDFLAGS="$LDFLAGS -Wl,--version-script=$srcdir/lib/vdiff.map"
AC_LINK_IFELSE([AC_LANG_PROGRAM([], [])], [have_version_script=yes], [have_version_script=no])
LDFLAGS=$saved_LDFLAGS
AC_MSG_RESULT([$have_version_script])
AM_CONDITIONAL([HAVE_VERSION_SCRIPT], [test "$have_version_script" = yes])

saved_LIBS=$LIBS
saved_CPPFLAGS=$CPPFLAGS
LIBS="$DEPS_LIBS $LIBS"
CPPFLAGS="$DEPS_CFLAGS $CPPFLAGS"
saved_LDFLAGS=$LDFLAGS
AS_IF([test "$enable_static_patcher" = yes], [LDFLAGS="$LDFLAGS -static"])
AC_CHECK_HEADER([xxh_x86dispatch.h],
  [AC_CHECK_FUNC([XXH3_128bits_update_dispatch],
    [AC_DEFINE([HAVE_XXH3_DISPATCH], [1], [Define if xxHash can pick its code at run time.])])])
LIBS=$saved_LIBS
CPPFLAGS=$saved_CPPFLAGS
LDFLAGS=$saved_LDFLAGS

AC_CONFIG_FILES([Makefile lib/vdiff.pc])
AC_OUTPUT
