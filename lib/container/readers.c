/* The table of the containers' readers. */
#include "container/archive/archive.h"
#include "container/container.h"
#include "container/dir/dir.h"
#include "format/format.h"
#include "format/native/frame.h"

vdiff_status vd_container_read(const vd_read_request *request, vd_reader *patch, vd_facts *facts)
{
    static const vd_container_reader *const readers[VD_CONTAINER_END] = {
        [VD_CONTAINER_DIRECTORY] = &vd_directory_reader,
        [VD_CONTAINER_ARCHIVE] = &vd_archive_reader,
    };
    vdiff_context *const context = request->files.context;
    const uint8_t *head;
    size_t size;
    vd_facts_clear(facts);
    VD_TRY(vd_reader_peek(patch, VD_FORMAT_HEAD, &head, &size));
    size = vd_min_size(size, VD_FORMAT_HEAD);
    for (unsigned id = request->outer + 1U; id < VD_CONTAINER_END; id++)
        if (readers[id]->recognises(head, size))
            return readers[id]->read(request, patch, facts);
    if (request->outer == VD_CONTAINER_NONE || vd_native_recognises(head, size))
        return vd_apply(&request->files, patch, facts);
    return size < VD_FORMAT_HEAD ? vd_cut_short(context)
                                 : vd_damaged(context, "no delta follows its header");
}
