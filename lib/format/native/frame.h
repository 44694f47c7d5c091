/* The outside of a native patch: its header, and the checksummed chunks after it. */
#ifndef VD_FORMAT_NATIVE_FRAME_H
#define VD_FORMAT_NATIVE_FRAME_H

#include "base/output.h"
#include "base/reader.h"
#include "format/native/features.h"

#define VD_NATIVE_LEAST_BITS 12
/* What a block may have beyond its streams: its own header. */
#define VD_BLOCK_OVERHEAD 256

/* The bounds that a patch promises to keep, from which the memory to apply it follows. */
typedef struct vd_native_bounds {
    unsigned history_bits;
    unsigned block_bits;
    unsigned model_bits; /* 0 if no block is modelled */
    bool shift_maps;
    unsigned features; /* VD_FEATURE_ bits */
} vd_native_bounds;

/* How much output the executor must keep: for target copies, and for the literal model. */
uint64_t vd_native_history(const vd_native_bounds *bounds);
/* What the reader allocates; the executor needs more. */
uint64_t vd_native_reader_memory(const vd_native_bounds *bounds);

typedef enum vd_chunk_kind {
    VD_CHUNK_BLOCK = 0,
    VD_CHUNK_SHIFT_MAP = 1,
    VD_CHUNK_LOOKBACK = 2,
    VD_CHUNK_HASH = 3
} vd_chunk_kind;

bool vd_native_recognises(const uint8_t *head, size_t size);

/* Whether a patch that starts with `head` is native and has VD_FEATURE_ARCHIVE. */
bool vd_native_is_archive(const uint8_t *head, size_t size);

/* A header is the magic, the version, up to VD_NATIVE_LONGEST_FIELDS bytes of fields that start
 * with the features as a varint, and a checksum. These two leave the fields to the caller. */
#define VD_NATIVE_LONGEST_FIELDS 255
vdiff_status vd_native_write_fields(vdiff_output *patch, const vd_buffer *fields, uint32_t *check);
/* Refuses features that are not `known`, and raises `needs_release`. Leaves `fields` over the
 * `storage`, after the features. */
vdiff_status vd_native_read_fields(vd_reader *patch, unsigned known, vd_facts *facts,
                                   uint8_t storage[VD_NATIVE_LONGEST_FIELDS], vd_cursor *fields,
                                   unsigned *features, uint32_t *check);
/* The oldest release that knows all of `features`. */
vdiff_release vd_native_release_for(unsigned features);

/* The header of a patch between two plain files. The sizes, hashes and spare are those of `facts`.
 * `check` carries each checksum on to the next, so that chunks cannot be dropped, repeated or
 * swapped. */
vdiff_status vd_native_write_header(vdiff_output *patch, const vd_facts *facts,
                                    const vd_native_bounds *bounds, uint32_t *check);
vdiff_status vd_native_read_header(vd_reader *patch, vd_facts *facts, vd_native_bounds *bounds,
                                   uint32_t *check);

/* How much of the patch a chunk takes. */
uint64_t vd_native_chunk_size(size_t payload_size);
vdiff_status vd_native_write_chunk(vdiff_output *patch, vd_chunk_kind kind,
                                   const vd_buffer *payload, uint32_t *check);
/* Replaces the contents of `payload`. */
vdiff_status vd_native_read_chunk(vd_reader *patch, const vd_native_bounds *bounds,
                                  vd_chunk_kind *kind, vd_buffer *payload, uint32_t *check);

#endif
