#include "format/trial.h"

#include "format/bsdiff/bsdiff.h"
#include "format/lzfu/lzfu.h"
#include "support/suite.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

vd_buffer trial_text(const char *text)
{
    vd_buffer buffer = {0};
    vd_buffer_put(&buffer, text, strlen(text));
    return buffer;
}

vd_buffer trial_hex(const char *digits)
{
    vd_buffer buffer = {0};
    for (char *end; *digits != '\0'; digits = end)
        vd_buffer_put_byte(&buffer, (uint8_t)strtoul(digits, &end, 16));
    return buffer;
}

void trial_assert_equal(const vd_buffer *actual, const vd_buffer *expected)
{
    ck_assert_uint_eq(actual->size, expected->size);
    ck_assert(actual->size == 0 || memcmp(actual->bytes, expected->bytes, actual->size) == 0);
}

vd_buffer trial_diff(trial_options options, const vd_buffer *old_version,
                     const vd_buffer *new_version)
{
    vdiff_context *const context = vdiff_context_new();
    void *bytes;
    size_t size;
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_FORMAT, options.format));
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_MATCHER, options.matcher));
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_PARSE, options.parse));
    if (options.level > 0)
        assert_ok(vdiff_set_option(context, VDIFF_OPTION_LEVEL, options.level));
    assert_ok(vdiff_diff_buffers(context, old_version->bytes, old_version->size, new_version->bytes,
                                 new_version->size, &bytes, &size));
    vdiff_context_free(context);
    const vd_buffer patch = {bytes, size, size, false};
    assert_ok(trial_apply(old_version, &patch, new_version));
    return patch;
}

vdiff_status trial_apply(const vd_buffer *old_version, const vd_buffer *patch,
                         const vd_buffer *expected)
{
    vdiff_context *const context = vdiff_context_new();
    void *bytes;
    size_t size;
    const vdiff_status status = vdiff_apply_buffers(context, old_version->bytes, old_version->size,
                                                    patch->bytes, patch->size, &bytes, &size);
    if (status == VDIFF_OK)
        trial_assert_equal(&(vd_buffer){bytes, size, size, false}, expected);
    free(bytes);
    vdiff_context_free(context);
    return status;
}

static int list_instruction(void *user, vdiff_instruction kind, uint64_t address, uint64_t length)
{
    static const char *const names[] = {"insert", "source", "target", "mend", "run"};
    char line[64];
    snprintf(line, sizeof line, "%s %" PRIu64 " %" PRIu64 ", ", names[kind], address, length);
    vd_buffer_put(user, line, strlen(line));
    return 0;
}

void trial_assert_listing(const vd_buffer *patch, const char *expected)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const input = vdiff_input_from_buffer(patch->bytes, patch->size);
    vd_buffer listing = {0};
    assert_ok(vdiff_inspect(context, input, list_instruction, &listing));
    vd_buffer_put_byte(&listing, 0);
    ck_assert_str_eq((const char *)listing.bytes, expected);
    vd_buffer_free(&listing);
    vdiff_input_free(input);
    vdiff_context_free(context);
}

#define NATIVE_VERSION_AT 4

static bool is_refusal(vdiff_status status)
{
    return status == VDIFF_ERROR_DAMAGED || status == VDIFF_ERROR_NOT_A_PATCH;
}

size_t trial_damage(const vd_buffer *old_version, vd_buffer *patch, const vd_buffer *new_version)
{
    const size_t size = patch->size;
    const bool may_be_padded =
        vd_bsdiff_recognises(patch->bytes, size) || vd_lzfu_recognises(patch->bytes, size);
    size_t unnoticed = 0;
    vd_buffer_put_byte(patch, 0);
    for (patch->size = 0; patch->size <= size + 1; patch->size++) {
        const vdiff_status status = trial_apply(old_version, patch, new_version);
        ck_assert_msg(patch->size == size || (patch->size > size && may_be_padded)
                          ? status == VDIFF_OK
                          : is_refusal(status),
                      "status %d at length %zu of %zu", status, patch->size, size);
    }
    patch->size = size;
    for (size_t bit = 0; bit < 8 * size; bit++) {
        patch->bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        const vdiff_status status = trial_apply(old_version, patch, new_version);
        const bool version_changed = patch->bytes[0] == 0x89 && bit / 8 == NATIVE_VERSION_AT;
        ck_assert_msg(version_changed ? status == VDIFF_ERROR_UNSUPPORTED
                                      : status == VDIFF_OK || is_refusal(status),
                      "status %d at bit %zu", status, bit);
        unnoticed += status == VDIFF_OK;
        patch->bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
    return unnoticed;
}
