/* The interface of the match finders. A finder sees one text, source then target, and knows nothing
 * of files or formats. */
#ifndef VD_MATCH_FINDER_H
#define VD_MATCH_FINDER_H

#include "base/cpu.h"
#include "base/status.h"

/* How many bytes after a text can be read. What they hold must not change any result. */
#define VD_TEXT_PADDING 32
#define VD_LARGEST_TEXT (UINT32_C(1) << 30)
#define VD_UNLIMITED UINT32_MAX

typedef struct vd_text {
    const uint8_t *bytes;
    uint32_t size;
    uint32_t source_size; /* a match that starts in the source also ends there */
    uint32_t window;      /* how far back a match that starts in the target may be */
    const vd_cpu *cpu;
} vd_text;

typedef struct vd_search {
    uint32_t shortest;    /* matches under this length (at least 2) are not wanted */
    uint32_t depth;       /* how many candidates to try at a position, or VD_UNLIMITED */
    uint32_t nice_length; /* a match this long ends the search, or VD_UNLIMITED */
} vd_search;

typedef struct vd_match {
    uint32_t from; /* an earlier position in the text; the match may overlap its own output */
    uint32_t length;
} vd_match;

/* A finder with more to report keeps the longest. */
#define VD_MAX_MATCHES 64

/* After start(), the calls of index(), find() and skip() cover ascending positions with no overlap;
 * positions that none of them covers need not be found later. The results depend only on the text,
 * the search and those calls, never on what the workspace held. */
typedef struct vd_finder {
    /* Longer texts are refused, because they would take too long. */
    uint32_t largest_text;
    /* The workspace for a text of this size, which never shrinks as the size grows. */
    uint64_t (*memory)(uint32_t text_size);
    /* Builds the finder's state in `workspace`, which is aligned as malloc's results are and is
     * the `state` of the other calls. There is nothing to release. */
    vdiff_status (*start)(void *workspace, const vd_text *text, const vd_search *search);
    /* Makes a range findable that will not be searched from: the source, or earlier target. */
    void (*index)(void *state, uint32_t from, uint32_t to);
    /* Covers `position`, in the target. Stores its matches that end by `end`, in strictly rising
     * length, and returns their count. The last is extended in full, even beyond `nice_length`. */
    size_t (*find)(void *state, uint32_t position, uint32_t end, vd_match matches[VD_MAX_MATCHES]);
    /* Covers the rest of a copy that the parser took: `to` is its end, and `from` is the position
     * after the last find(). */
    void (*skip)(void *state, uint32_t from, uint32_t to);
} vd_finder;

/* Any matcher but VDIFF_MATCHER_AUTO. */
const vd_finder *vd_finder_for(vdiff_matcher matcher);

#endif
