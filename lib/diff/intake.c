#include "diff/intake.h"

#include "base/hash.h"
#include "os/threads.h"

#include <errno.h>

#define PIECE (128 * VD_KIB)

static vdiff_status read_through(vd_version *version, vd_anchors *anchors, vd_hasher *hasher,
                                 vd_region *scratch)
{
    vdiff_input *const input = version->given;
    for (uint64_t offset = 0; offset < input->size; offset += PIECE) {
        const size_t size = vd_min_size(input->size - offset, PIECE);
        const uint8_t *bytes;
        if (version->loaded.bytes != NULL) {
            bytes = version->loaded.bytes + offset;
            VD_TRY(vd_input_read_padded(input, (int64_t)offset, version->loaded.bytes + offset,
                                        size + VD_LONGEST_KEY));
        } else {
            VD_TRY(vd_input_view(input, (int64_t)offset, size + VD_LONGEST_KEY, scratch, &bytes));
        }
        vd_hasher_add(hasher, bytes, size);
        if (anchors != NULL)
            vd_anchors_add(anchors, offset, bytes, size);
        VD_TRY(vd_progress(input->context, size));
    }
    return VDIFF_OK;
}

static vdiff_status stand_in(vd_version *version, vdiff_input *input)
{
    VD_TRY(vd_input_bind(input, version->given->context, version->given->subject));
    version->input = input;
    return VDIFF_OK;
}

static vdiff_status take_in(vd_version *version, bool load, vd_anchors *anchors,
                            vd_identity *identity)
{
    const uint64_t size = version->given->size;
    if (load && version->given->bytes == NULL) {
        VD_TRY(vd_region_reserve(&version->loaded, (size_t)size + VD_LONGEST_KEY));
        VD_TRY(stand_in(version, vdiff_input_from_buffer(version->loaded.bytes, (size_t)size)));
    }
    vd_hasher *const hasher = vd_hasher_new();
    if (hasher == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_region scratch = {0};
    const vdiff_status status = read_through(version, anchors, hasher, &scratch);
    vd_hasher_digest(hasher, identity->hash);
    identity->hashed = status == VDIFF_OK;
    vd_region_free(&scratch);
    vd_hasher_free(hasher);
    return status;
}

static vdiff_status take_in_either(void *user, size_t task, unsigned worker)
{
    vd_intake *const intake = user;
    const vd_strategy *const strategy = intake->strategy;
    vd_facts *const facts = intake->facts;
    (void)worker;
    if (task == 1)
        return take_in(&intake->new_version, strategy->loads_new, NULL, &facts->new_version);
    if (strategy->anchored)
        VD_TRY(
            vd_anchors_open(&intake->anchors, &strategy->level.anchors, facts->old_version.size));
    return take_in(&intake->old_version, strategy->loads_old,
                   strategy->anchored ? &intake->anchors : NULL, &facts->old_version);
}

static int read_after_preset(void *user, uint64_t offset, void *bytes, size_t size)
{
    const vd_intake *const intake = user;
    const vd_limits *const limits = &intake->strategy->limits;
    if (vd_input_read_padded(intake->new_version.given,
                             (int64_t)offset - (int64_t)limits->preset_size, bytes,
                             size) != VDIFF_OK)
        return EIO;
    if (offset < limits->preset_size)
        memcpy(bytes, limits->preset + offset, vd_min_size(limits->preset_size - offset, size));
    return 0;
}

vdiff_status vd_intake_open(vd_intake *intake, const vd_strategy *strategy,
                            const vd_writer_params *params)
{
    const uint64_t new_size = params->new_version->size;
    intake->strategy = strategy;
    intake->facts = params->facts;
    intake->old_version.given = intake->old_version.input = params->old_version;
    intake->new_version.given = intake->new_version.input = params->new_version;
    VD_TRY(vd_parallel(new_size > PIECE ? params->context->threads : 1, 2, take_in_either, intake));
    if (strategy->limits.preset_size == 0)
        return VDIFF_OK;
    return stand_in(&intake->new_version,
                    vdiff_input_from_read_at(read_after_preset, intake,
                                             strategy->limits.preset_size + new_size));
}

static void close_version(vd_version *version)
{
    if (version->input != version->given)
        vdiff_input_free(version->input);
    vd_region_free(&version->loaded);
}

void vd_intake_close(vd_intake *intake)
{
    close_version(&intake->old_version);
    close_version(&intake->new_version);
    vd_anchors_close(&intake->anchors);
}
