/* The public call that updates a file or device in place. */
#include "api/calls.h"
#include "update/in_place/file.h"

vdiff_status vdiff_apply_file_in_place(vdiff_context *context, const char *path,
                                       vdiff_input *const *patches, size_t count,
                                       const char *journal_path)
{
    const vd_in_place_params params = {context, &context->options, path, patches,
                                       count,   journal_path};
    vd_call_begin(context);
    return vd_call_end(context, vd_patch_file_in_place(&params, &context->facts));
}
