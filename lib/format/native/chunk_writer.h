/* Writes the header and the chunks of a native patch. The header comes first, yet names the
 * features that the chunks use, so chunks are held back in memory for as long as that can change.
 */
#ifndef VD_FORMAT_NATIVE_CHUNK_WRITER_H
#define VD_FORMAT_NATIVE_CHUNK_WRITER_H

#include "format/native/frame.h"

/* The user sets the first five fields, and zeroes the rest. */
typedef struct vd_chunk_writer {
    vdiff_output *patch;
    vd_facts *facts;
    vd_native_bounds *bounds; /* read, and given its features, when the header goes out */
    vd_features features;
    size_t most_held;

    bool header_written;
    uint32_t check;
    vd_buffer held;     /* each chunk's kind, size and payload */
    uint64_t held_size; /* of those chunks in the patch */
} vd_chunk_writer;

vdiff_status vd_chunk_writer_add(vd_chunk_writer *writer, vd_chunk_kind kind,
                                 const vd_buffer *payload);
/* Writes the header, if it is not out yet, and what was held back. */
vdiff_status vd_chunk_writer_flush(vd_chunk_writer *writer);
void vd_chunk_writer_free(vd_chunk_writer *writer);

#endif
