/* Applying one patch in place: preparing or resuming, which may refuse, and then finishing. */
#ifndef VD_UPDATE_IN_PLACE_REWRITE_H
#define VD_UPDATE_IN_PLACE_REWRITE_H

#include "update/in_place/check.h"

/* Where an update takes place. */
typedef struct vd_volume {
    vd_storage *file;
    vd_storage *journal;
    bool share_space;           /* both are on one file system */
    int fd;                     /* of the file, for its privileges, or -1 */
    uint64_t kept_size;         /* as in the journal's header */
    uint64_t inside_size;       /* likewise */
    vd_journal_subject subject; /* likewise */
    bool is_journal_named;      /* by the user, so it may be another file's */
    bool is_exposed;            /* others could have written the journal that was found */
    bool is_unfinished;         /* the journal has a header */
    bool is_preparing;          /* the journal has none yet, but this run has written to it */
    bool has_written;           /* this run has applied a patch */
} vd_volume;

typedef struct vd_rewrite {
    vd_volume *volume;
    vd_facts facts;
    vd_lifetimes lifetimes;
    vd_pass pass;
    vd_check check; /* the caller may set `wants_sha256` */
    vd_journal_header header;
    uint8_t *changed; /* by block of NEW, as the file was at first */
    vd_plan plan;
} vd_rewrite;

/* Reads the whole patch. Close the rewrite even if this fails. */
vdiff_status vd_rewrite_open(vd_rewrite *rewrite, const vd_options *options, vd_volume *volume,
                             vdiff_input *patch);
void vd_rewrite_close(vd_rewrite *rewrite);

/* The file is OLD. Checks the NEW that it would give and the space, and writes only the journal. */
vdiff_status vd_rewrite_prepare(vd_rewrite *rewrite);
/* The journal has this header, which is for this patch. Finds how far the update got, checks the
 * NEW that going on would give, and writes nothing. */
vdiff_status vd_rewrite_resume(vd_rewrite *rewrite, const vd_journal_header *header);
/* After either of those: makes the file NEW, and ends the journal. */
vdiff_status vd_rewrite_finish(vd_rewrite *rewrite);

#endif
