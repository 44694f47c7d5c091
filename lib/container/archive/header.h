/* The front of an archive patch: its header, and the chunks that hold its steps and corrections. */
#ifndef VD_CONTAINER_ARCHIVE_HEADER_H
#define VD_CONTAINER_ARCHIVE_HEADER_H

#include "base/reader.h"
#include "container/archive/whole.h"

/* The format fixes both. */
#define VD_MOST_LAYERS 4U
#define VD_LONGEST_STEPS (8 * VD_MIB)

/* A layer expands both versions once. The next layer finds the streams inside those streams. */
typedef struct vd_layer_header {
    uint64_t old_size; /* once expanded */
    uint64_t new_size;
    uint64_t stored_size; /* the part of the expanded OLD that cannot be read from its source */
    uint64_t steps_size;
    uint64_t corrections_size;
    uint64_t table_size;    /* for zip entries */
    unsigned xz_dictionary; /* 1 + the code of the largest, or 0 */
    bool inflates;          /* whether NEW has a stream to predict */
} vd_layer_header;

typedef struct vd_archive_header {
    vd_identity old_version;
    vd_identity new_version;
    vd_whole whole; /* of OLD */
    unsigned layer_count;
    vd_layer_header layers[VD_MOST_LAYERS];
    unsigned xz_uses; /* see vd_xz_uses() */
    uint32_t xz_probe;
} vd_archive_header;

/* The plan is each layer's steps and then its corrections. `check` runs from the header through
 * the plan's chunks. */
vdiff_status vd_archive_write_header(vdiff_output *patch, const vd_archive_header *header,
                                     uint32_t *check);
vdiff_status vd_archive_write_plan(vdiff_output *patch, vdiff_input *plan, uint32_t check);
vdiff_status vd_archive_read_header(vd_reader *patch, vd_archive_header *header, vd_facts *facts,
                                    uint32_t *check);
/* `plan` may be NULL. */
vdiff_status vd_archive_read_plan(vd_reader *patch, const vd_archive_header *header, uint32_t check,
                                  vd_store *plan);

/* The sizes of the versions that layer `index` expands; past the last, those of the inner patch. */
uint64_t vd_archive_old_size(const vd_archive_header *header, unsigned index);
uint64_t vd_archive_new_size(const vd_archive_header *header, unsigned index);
uint64_t vd_archive_plan_size(const vd_archive_header *header);
/* Stores of up to this many bytes in all are always in memory. */
#define VD_ARCHIVE_LEAST_ROOM (256 * VD_KIB)
/* The bytes that applying it stores: the plan, and what OLD expands to. */
uint64_t vd_archive_stored_size(const vd_archive_header *header);
/* What applying stays within, unless the patch needs more or the caller gives a limit. */
#define VD_ARCHIVE_USUAL_MEMORY (32 * VD_MIB)
/* What applying takes besides the inner patch and liblzma. */
uint64_t vd_layer_memory(const vd_layer_header *layer);
uint64_t vd_archive_memory(const vd_archive_header *header);
/* Turns the facts of the inner patch into those of the archive patch. */
void vd_archive_wrap_facts(const vd_archive_header *header, vd_facts *facts);

#endif
