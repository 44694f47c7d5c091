dist_man_MANS += \
	doc/vdiff.1 \
	doc/vpatch.1

EXTRA_DIST += \
	doc/api.md \
	doc/architecture.md \
	doc/archive-format.md \
	doc/archives.md \
	doc/benchmarks.md \
	doc/bsdiff-lzfu.md \
	doc/contributing.md \
	doc/deflate.md \
	doc/directories.md \
	doc/directory-format.md \
	doc/fast-models.md \
	doc/finders.md \
	doc/format.md \
	doc/in-place.md \
	doc/models.md \
	doc/recipes.md \
	doc/shift-map.md \
	doc/size-vs-time.svg \
	doc/testing.md \
	doc/tiny.md \
	doc/vcdiff.md
