/* The public calls on one input. */
#include "api/calls.h"
#include "base/hash.h"

vdiff_status vdiff_input_spool(vdiff_context *context, vdiff_input *input, uint64_t *size)
{
    vd_call_begin(context);
    const vdiff_status status = vd_input_bind_random(input, context, VDIFF_SUBJECT_NONE);
    *size = status == VDIFF_OK ? input->size : 0;
    return vd_call_end(context, status);
}

vdiff_status vdiff_input_read(vdiff_context *context, vdiff_input *input, uint64_t offset,
                              void *bytes, size_t size)
{
    uint64_t input_size;
    VD_TRY(vdiff_input_spool(context, input, &input_size));
    return vd_call_end(context, vd_input_read_at(input, offset, bytes, size));
}

vdiff_status vdiff_hash(vdiff_context *context, vdiff_input *input, uint64_t size,
                        uint8_t hash[VDIFF_HASH_SIZE])
{
    uint64_t input_size;
    VD_TRY(vdiff_input_spool(context, input, &input_size));
    if (size > input_size)
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "it is shorter than the size to hash");
    vd_progress_expect(context, size);
    return vd_call_end(context, vd_hash_input(input, size, hash));
}
