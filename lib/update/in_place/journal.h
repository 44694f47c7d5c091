/* The journal's layout, its header and its records. doc/in-place.md has the bytes. */
#ifndef VD_UPDATE_IN_PLACE_JOURNAL_H
#define VD_UPDATE_IN_PLACE_JOURNAL_H

#include "update/in_place/lifetimes.h"
#include "update/in_place/privileges.h"
#include "update/in_place/storage.h"

/* The mark, the header and two records take a page each. */
#define VD_JOURNAL_BODY (4 * VD_PAGE)
/* The file is cut into at most so many stripes, each with a checksum of what it held. */
#define VD_STRIPES 512
#define VD_NO_RECORD UINT32_MAX

/* Which file a journal is for. Device and inode numbers may not last through a restart. */
typedef struct vd_journal_subject {
    char path[1024]; /* without symlinks; only the end of a longer one */
    uint32_t given;  /* an odd checksum of the path that the user gave, or 0 if that is relative */
} vd_journal_subject;

/* A journal with a header belongs to an unfinished update. */
typedef struct vd_journal_header {
    vd_identity patch;
    uint64_t kept_size;   /* of a patch that came from a stream, or 0 */
    uint64_t inside_size; /* the same if it is kept at the start of the body, or else 0 */
    uint64_t log_size;
    uint32_t spare;
    vd_privileges privileges;
    uint32_t stripes[VD_STRIPES];
    vd_journal_subject subject;
} vd_journal_header;

/* Where the parts of the body start. */
typedef struct vd_journal_layout {
    uint64_t changed;
    uint64_t log;
    uint64_t spare;
    uint64_t end;
} vd_journal_layout;

vd_journal_layout vd_journal_lay_out(const vd_grid *grid, uint64_t inside_size, uint64_t log_size,
                                     uint32_t spare);

/* The mark tells a journal, even one that has no header yet, from anything else. */
vdiff_status vd_journal_write_mark(vd_storage *journal);
vdiff_status vd_journal_has_mark(vd_storage *journal, bool *has_mark);

vdiff_status vd_journal_read_header(vd_storage *journal, vd_journal_header *header, bool *found);
/* Once the rest of the body is written. On return the file may be changed. */
vdiff_status vd_journal_begin(vd_storage *journal, const vd_journal_header *header);

/* Records that the batches before `batch` are safe, and syncs that with the moves for `batch`. */
vdiff_status vd_journal_record(vd_storage *journal, uint32_t batch);
/* Stores the latest such batch, or VD_NO_RECORD. */
vdiff_status vd_journal_read_record(vd_storage *journal, uint32_t *batch);

/* Removes a file, or erases the header of a device. */
vdiff_status vd_journal_end(vd_storage *journal);

#endif
