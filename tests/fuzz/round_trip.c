/* Any OLD, NEW and options must give a patch that rebuilds NEW, on every processor path alike.
 * Covers: lib/ */
#include "base/context.h"
#include "fuzz/harness.h"

#include <stdlib.h>

/* The input is this, then OLD, then NEW. */
typedef struct choices {
    uint8_t level;
    uint8_t format;
    uint8_t matcher;
    uint8_t parse;
    uint8_t memory;
    uint8_t padding;
    uint8_t old_size[2];
} choices;

/* Inputs are padded, to reach the code for large ones, only from this choice up: it is slow. */
#define PADDED_FROM 250
/* The reference finder is quadratic. */
#define MOST_FOR_SCAN (4 * VD_KIB)

static vd_buffer version_from(const uint8_t *bytes, size_t size, uint8_t padding)
{
    vd_buffer version =
        sample_noise(1, padding < PADDED_FROM ? 0 : 32 * VD_KIB << (padding - PADDED_FROM));
    vd_buffer_put(&version, bytes, size);
    /* An exact fit, so that the sanitizer sees a read past the end. */
    version.bytes = realloc(version.bytes, version.size > 0 ? version.size : 1);
    return version;
}

static void choose(vdiff_context *context, vdiff_option option, uint8_t choice)
{
    uint64_t count = 1;
    while (vdiff_option_value_name(option, count) != NULL)
        count++;
    fuzz_require(vdiff_set_option(context, option, choice % count) == VDIFF_OK);
}

static vdiff_context *context_for(const choices *chosen)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_set_option(context, VDIFF_OPTION_LEVEL, 1 + chosen->level % 9U);
    vdiff_set_option(context, VDIFF_OPTION_MEMORY, chosen->memory % 4U * 32 * VD_MIB);
    vdiff_set_option(context, VDIFF_OPTION_THREADS, 1);
    choose(context, VDIFF_OPTION_FORMAT, chosen->format);
    choose(context, VDIFF_OPTION_MATCHER, chosen->matcher);
    choose(context, VDIFF_OPTION_PARSE, chosen->parse);
    return context;
}

static vd_buffer diff(vdiff_context *context, const vd_buffer *old_version,
                      const vd_buffer *new_version)
{
    void *patch;
    size_t size;
    fuzz_require(vdiff_diff_buffers(context, old_version->bytes, old_version->size,
                                    new_version->bytes, new_version->size, &patch,
                                    &size) == VDIFF_OK);
    return (vd_buffer){.bytes = patch, .size = size};
}

static bool same(const vd_buffer *a, const void *bytes, size_t size)
{
    return a->size == size && memcmp(a->bytes, bytes, size) == 0;
}

static void round_trip(vdiff_context *context, const vd_buffer *old_version,
                       const vd_buffer *new_version)
{
    vd_buffer patch = diff(context, old_version, new_version);
    context->cpu = vd_cpu_at_most(VD_CPU_PORTABLE);
    vdiff_set_option(context, VDIFF_OPTION_THREADS, 2);
    vd_buffer again = diff(context, old_version, new_version);
    fuzz_require(same(&patch, again.bytes, again.size));

    void *rebuilt;
    size_t size;
    vdiff_set_option(context, VDIFF_OPTION_MEMORY, 0);
    fuzz_require(vdiff_apply_buffers(context, old_version->bytes, old_version->size, patch.bytes,
                                     patch.size, &rebuilt, &size) == VDIFF_OK);
    fuzz_require(same(new_version, rebuilt, size));
    free(rebuilt);
    vd_buffer_free(&again);
    vd_buffer_free(&patch);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    choices chosen;
    if (size < sizeof chosen)
        return 0;
    memcpy(&chosen, data, sizeof chosen);
    data += sizeof chosen;
    size -= sizeof chosen;
    const size_t old_size = vd_min_size(chosen.old_size[0] + 256U * chosen.old_size[1], size);

    vdiff_context *const context = context_for(&chosen);
    vd_buffer old_version = version_from(data, old_size, chosen.padding);
    vd_buffer new_version = version_from(data + old_size, size - old_size, chosen.padding);
    if (context->options.format == VDIFF_FORMAT_LZFU)
        old_version.size = 0;
    if (context->options.matcher != VDIFF_MATCHER_SCAN ||
        old_version.size + new_version.size <= MOST_FOR_SCAN)
        round_trip(context, &old_version, &new_version);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
    vdiff_context_free(context);
    return 0;
}

void fuzz_make_seeds(void)
{
    for (uint64_t index = 0; index < 100; index++) {
        uint64_t state = index;
        vd_buffer old_version = sample_text(index, random_below(&state, 1500));
        vd_buffer new_version = sample_edit(index, &old_version, random_below(&state, 12));
        const choices chosen = {
            .level = (uint8_t)index,
            .format = index % 2 == 0 ? VDIFF_FORMAT_NATIVE : (uint8_t)random_next(&state),
            .matcher = (uint8_t)random_next(&state),
            .parse = (uint8_t)random_next(&state),
            .memory = (uint8_t)random_next(&state),
            .padding = (uint8_t)random_next(&state),
            .old_size = {(uint8_t)old_version.size, (uint8_t)(old_version.size >> 8)}};
        vd_buffer seed = {0};
        vd_buffer_put(&seed, &chosen, sizeof chosen);
        vd_buffer_put(&seed, old_version.bytes, old_version.size);
        vd_buffer_put(&seed, new_version.bytes, new_version.size);
        fuzz_add_seed(seed.bytes, seed.size);
        vd_buffer_free(&seed);
        vd_buffer_free(&old_version);
        vd_buffer_free(&new_version);
    }
}
