#include "delta/old_check.h"

#include "base/hash.h"

#include <inttypes.h>

static bool has_size(const vdiff_input *input, uint64_t size, bool may_be_longer)
{
    return input->size == size || (input->size > size && may_be_longer);
}

vdiff_status vd_old_check(vdiff_input *old_version, const vd_identity *expected,
                          const vd_identity *result, bool may_be_longer)
{
    uint8_t hash[VDIFF_HASH_SIZE];
    bool hashed = false;
    if (expected->size == VDIFF_UNKNOWN)
        return VDIFF_OK;
    if (has_size(old_version, expected->size, may_be_longer)) {
        if (!expected->hashed)
            return VDIFF_OK;
        VD_TRY(vd_hash_input(old_version, expected->size, hash));
        if (vd_check_passes(memcmp(hash, expected->hash, sizeof hash) == 0))
            return VDIFF_OK;
        hashed = expected->size == result->size;
    }
    if (!result->hashed || !has_size(old_version, result->size, may_be_longer))
        return VDIFF_ERROR_WRONG_OLD;
    if (!hashed)
        VD_TRY(vd_hash_input(old_version, result->size, hash));
    return memcmp(hash, result->hash, sizeof hash) == 0 ? VDIFF_ERROR_ALREADY_NEW
                                                        : VDIFF_ERROR_WRONG_OLD;
}

void vd_old_report(vdiff_input *old_version, const vd_identity *expected, bool may_be_longer,
                   vdiff_status verdict)
{
    vdiff_context *const context = old_version->context;
    vd_forget_failure(context);
    if (verdict == VDIFF_ERROR_ALREADY_NEW)
        vd_record_failure(context, verdict, VDIFF_SUBJECT_OLD,
                          "this is already the new version; the patch is for the one before it");
    else if (has_size(old_version, expected->size, may_be_longer))
        vd_record_failure(context, verdict, VDIFF_SUBJECT_OLD,
                          "not the file that the patch is for: the size is right but the contents "
                          "differ; use an unmodified copy of the old version");
    else
        vd_record_failure(context, verdict, VDIFF_SUBJECT_OLD,
                          "not the file that the patch is for: it is %s, at %" PRIu64
                          " bytes instead of %" PRIu64
                          "; use the version that the patch was made from",
                          old_version->size < expected->size ? "shorter" : "longer",
                          old_version->size, expected->size);
}
