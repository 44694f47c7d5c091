installcheck-local:
	DESTDIR='$(DESTDIR)' bindir='$(bindir)' libdir='$(libdir)' mandir='$(mandir)' \
		datadir='$(datadir)' pkgconfigdir='$(pkgconfigdir)' shared=$(enable_shared) \
		static=$(enable_static) bash $(srcdir)/tests/install/installed.sh

EXTRA_DIST += \
	tests/install/installed.sh \
	tests/install/symbols.txt
