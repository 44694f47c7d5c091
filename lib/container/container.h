/* A container turns versions that are more than a string of bytes (a directory, a file with
 * compressed streams in it) into a pair of plain files, and wraps the patch between those.
 *
 * Containers nest. They stand in one order, outermost first, and each hands its plain pair back to
 * vd_container_diff() or vd_container_read() with itself as `outer`. That offers the pair to the
 * later containers, and at last to the driver. */
#ifndef VD_CONTAINER_CONTAINER_H
#define VD_CONTAINER_CONTAINER_H

#include "delta/apply.h"
#include "diff/diff.h"

typedef enum vd_container_id {
    VD_CONTAINER_NONE,
    VD_CONTAINER_DIRECTORY,
    VD_CONTAINER_ARCHIVE,
    VD_CONTAINER_END
} vd_container_id;

/* ---- Making a patch ---- */

typedef struct vd_diff_request {
    vd_diff_params files; /* its versions are NULL if there are paths */
    const char *old_path; /* of two directories, or NULL */
    const char *new_path;
    vd_container_id outer;
} vd_diff_request;

typedef struct vd_container_writer {
    bool (*accepts)(const vd_diff_request *request);
    /* A container that finds nothing to do just passes the request on. */
    vdiff_status (*diff)(const vd_diff_request *request, vd_facts *facts);
} vd_container_writer;

vdiff_status vd_container_diff(const vd_diff_request *request, vd_facts *facts);

/* ---- Applying and inspecting one ---- */

typedef struct vd_read_request {
    vd_apply_params files;
    vdiff_change_fn visit_change; /* when listing; gets `files.user`, and may be NULL */
    vd_container_id outer;
} vd_read_request;

typedef struct vd_container_reader {
    /* Is shown VD_FORMAT_HEAD bytes, unless the patch is shorter. */
    bool (*recognises)(const uint8_t *head, size_t size);
    /* Takes the patch from its first byte, for any goal. */
    vdiff_status (*read)(const vd_read_request *request, vd_reader *patch, vd_facts *facts);
} vd_container_reader;

/* Inside a container, any format but the native one is damage. */
vdiff_status vd_container_read(const vd_read_request *request, vd_reader *patch, vd_facts *facts);

#endif
