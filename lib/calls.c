/* The public calls on files: they ready the handles and enter the drivers. */
#include "base/hash.h"
#include "driver.h"

static vdiff_status bind_random(vdiff_context *context, vdiff_input *input, vdiff_subject subject)
{
    VD_TRY(vd_input_bind(input, context, subject));
    return vd_input_spool(input, NULL, 0);
}

static vdiff_status diff(vdiff_context *context, vdiff_input *old_version, vdiff_input *new_version,
                         vdiff_output *patch)
{
    VD_TRY(vd_output_bind(patch, context, VDIFF_SUBJECT_PATCH));
    VD_TRY(bind_random(context, old_version, VDIFF_SUBJECT_OLD));
    VD_TRY(bind_random(context, new_version, VDIFF_SUBJECT_NEW));
    VD_TRY(vd_diff(context, old_version, new_version, patch));
    return vd_output_finish(patch);
}

vdiff_status vdiff_diff(vdiff_context *context, vdiff_input *old_version, vdiff_input *new_version,
                        vdiff_output *patch)
{
    vd_call_begin(context);
    return vd_call_end(context, diff(context, old_version, new_version, patch));
}

static vdiff_status apply(vdiff_context *context, vdiff_input *old_version, vdiff_input *patch,
                          vdiff_output *new_version, vd_reader *reader)
{
    VD_TRY(vd_output_bind(new_version, context, VDIFF_SUBJECT_NEW));
    VD_TRY(bind_random(context, old_version, VDIFF_SUBJECT_OLD));
    VD_TRY(vd_input_bind(patch, context, VDIFF_SUBJECT_PATCH));
    VD_TRY(vd_reader_open(reader, patch));
    return vd_apply(context, old_version, reader, new_version);
}

vdiff_status vdiff_apply(vdiff_context *context, vdiff_input *old_version, vdiff_input *patch,
                         vdiff_output *new_version)
{
    vd_reader reader = {0};
    vd_call_begin(context);
    const vdiff_status status = apply(context, old_version, patch, new_version, &reader);
    vd_reader_close(&reader);
    return vd_call_end(context, status);
}

typedef vdiff_status (*transform_fn)(vdiff_context *, vdiff_input *, vdiff_input *, vdiff_output *);

static vdiff_status transform_buffers(transform_fn transform, vdiff_context *context,
                                      vdiff_input *first, vdiff_input *second, void **bytes,
                                      size_t *size)
{
    vdiff_output output = {.kind = VD_OUTPUT_MEMORY};
    vdiff_status status = transform(context, first, second, &output);
    vdiff_input_free(first);
    vdiff_input_free(second);
    /* Even an empty result is a pointer that is not NULL. */
    if (status == VDIFF_OK && output.memory.size == 0 && !vd_buffer_reserve(&output.memory, 1))
        status = vd_call_end(context, VDIFF_ERROR_MEMORY);
    if (status != VDIFF_OK)
        vd_buffer_free(&output.memory);
    *bytes = output.memory.bytes;
    *size = output.memory.size;
    return status;
}

vdiff_status vdiff_diff_buffers(vdiff_context *context, const void *old_bytes, size_t old_size,
                                const void *new_bytes, size_t new_size, void **patch,
                                size_t *patch_size)
{
    return transform_buffers(vdiff_diff, context, vdiff_input_from_buffer(old_bytes, old_size),
                             vdiff_input_from_buffer(new_bytes, new_size), patch, patch_size);
}

vdiff_status vdiff_apply_buffers(vdiff_context *context, const void *old_bytes, size_t old_size,
                                 const void *patch, size_t patch_size, void **new_bytes,
                                 size_t *new_size)
{
    return transform_buffers(vdiff_apply, context, vdiff_input_from_buffer(old_bytes, old_size),
                             vdiff_input_from_buffer(patch, patch_size), new_bytes, new_size);
}

vdiff_status vdiff_input_spool(vdiff_context *context, vdiff_input *input, uint64_t *size)
{
    vd_call_begin(context);
    const vdiff_status status = bind_random(context, input, VDIFF_SUBJECT_NONE);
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
