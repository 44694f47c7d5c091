/* The table of the containers' writers. */
#include "container/archive/archive.h"
#include "container/container.h"
#include "container/dir/dir.h"

vdiff_status vd_container_diff(const vd_diff_request *request, vd_facts *facts)
{
    static const vd_container_writer *const writers[VD_CONTAINER_END] = {
        [VD_CONTAINER_DIRECTORY] = &vd_directory_writer,
        [VD_CONTAINER_ARCHIVE] = &vd_archive_writer,
    };
    vd_facts_clear(facts);
    for (unsigned id = request->outer + 1U; id < VD_CONTAINER_END; id++)
        if (writers[id]->accepts(request))
            return writers[id]->diff(request, facts);
    return vd_diff(&request->files, facts);
}
