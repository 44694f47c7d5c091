#include "update/file/link.h"

#include "base/sha256.h"
#include "update/in_place/need.h"

static bool is_wanted(vd_sha256 *state, const vd_options *options)
{
    uint8_t digest[VDIFF_SHA256_SIZE];
    vd_sha256_finish(state, digest);
    return memcmp(digest, options->sha256, sizeof digest) == 0;
}

vdiff_status vd_refuse_sha256(vdiff_context *context)
{
    return vd_fail(context, VDIFF_ERROR_DAMAGED, VDIFF_SUBJECT_PATCH,
                   "its result does not have the SHA-256 that was given; check that, the patch and "
                   "the old version");
}

static vdiff_status read_and_hash(const vd_read_request *request, vd_reader *reader,
                                  vd_facts *facts)
{
    const vd_apply_params *const files = &request->files;
    if (files->goal == VD_GOAL_LIST)
        return vd_list_with_need(request, reader, facts);
    if (files->goal != VD_GOAL_APPLY || !files->options->has_sha256)
        return vd_container_read(request, reader, facts);
    vd_sha256 state;
    vd_sha256_start(&state);
    files->new_version->sha256 = &state;
    const vdiff_status status = vd_container_read(request, reader, facts);
    files->new_version->sha256 = NULL;
    VD_TRY(status);
    if (!is_wanted(&state, files->options))
        return vd_refuse_sha256(files->context);
    facts->verified |= VDIFF_VERIFIED_NEW;
    return VDIFF_OK;
}

vdiff_status vd_link_read(const vd_read_request *request, vdiff_input *patch, vd_facts *facts)
{
    const vd_apply_params *const files = &request->files;
    vdiff_context *const context = files->context;
    vd_reader reader;
    vd_facts_clear(facts);
    if (files->goal == VD_GOAL_APPLY)
        VD_TRY(vd_output_bind(files->new_version, context, VDIFF_SUBJECT_NEW));
    if (files->goal == VD_GOAL_APPLY || files->goal == VD_GOAL_CHECK_OLD)
        VD_TRY(vd_input_bind_random(files->old_version, context, VDIFF_SUBJECT_OLD));
    VD_TRY(files->goal == VD_GOAL_APPLY || files->goal == VD_GOAL_LIST
               ? vd_input_bind(patch, context, VDIFF_SUBJECT_PATCH)
               : vd_input_bind_random(patch, context, VDIFF_SUBJECT_PATCH));
    vdiff_status status = vd_reader_open(&reader, patch);
    if (status == VDIFF_OK)
        status = read_and_hash(request, &reader, facts);
    vd_reader_close(&reader);
    return status;
}

static vdiff_status hash_all(vd_reader *reader, vd_sha256 *state)
{
    for (size_t size = 1; size > 0;) {
        const uint8_t *bytes;
        VD_TRY(vd_reader_peek(reader, 1, &bytes, &size));
        vd_sha256_add(state, bytes, size);
        vd_reader_consume(reader, size);
    }
    return VDIFF_OK;
}

vdiff_status vd_has_wanted_sha256(vdiff_input *input, const vd_options *options, bool *answer)
{
    vd_reader reader;
    vd_sha256 state;
    vd_sha256_start(&state);
    vdiff_status status = vd_reader_open(&reader, input);
    if (status == VDIFF_OK)
        status = hash_all(&reader, &state);
    vd_reader_close(&reader);
    *answer = is_wanted(&state, options);
    return status;
}
