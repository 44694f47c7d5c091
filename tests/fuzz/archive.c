/* Archive patches. An input's first byte chooses OLD among the small archives, and whether a
 * directory lacks it. The rest is a patch, which is applied and listed.
 * Covers: lib/container/archive/(read|header|steps|expand|rebuild|zip|decoder|whole) */
#include "api/calls.h"
#include "container/archive/trial.h"
#include "fuzz/archives.h"

#define LACKING 0x80
#define MOST_OUTPUT (64 * VD_KIB)
#define MOST_MEMORY (64 * VD_MIB)

static vdiff_input *bound(vdiff_context *context, const uint8_t *bytes, size_t size)
{
    vdiff_input *const input = vdiff_input_from_buffer(bytes, size);
    fuzz_require(vd_input_bind(input, context, VDIFF_SUBJECT_PATCH) == VDIFF_OK);
    return input;
}

static vdiff_status read_patch(vd_apply_params files, vdiff_input *patch, vd_facts *facts)
{
    vd_reader reader;
    vd_call_begin(files.context);
    files.context->threads = 1;
    fuzz_require(vd_reader_open(&reader, patch) == VDIFF_OK);
    const vdiff_status status =
        vd_container_read(&(vd_read_request){.files = files}, &reader, facts);
    vd_reader_close(&reader);
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t zeros[4096];
    static vd_buffer old_versions[FUZZ_ARCHIVES];
    if (size < 8 || data[1] != 0x89 || (data[7] & 1) == 0)
        return 0;
    vd_buffer *const old_version = &old_versions[data[0] % FUZZ_ARCHIVES];
    if (old_version->size == 0)
        fuzz_archive(old_version, data[0] % FUZZ_ARCHIVES, false);
    const bool lacking = (data[0] & LACKING) != 0;
    vdiff_context *const context = vdiff_context_new();
    const vd_options options = {.memory = MOST_MEMORY, .max_output = MOST_OUTPUT};
    vdiff_input *const patch = bound(context, data + 1, size - 1);
    vdiff_output output = {.kind = VD_OUTPUT_NOWHERE, .context = context};
    const vd_apply_params listing = {.context = context, .options = &options, .goal = VD_GOAL_LIST};
    vd_apply_params files = listing;
    vd_facts facts;
    files.goal = VD_GOAL_APPLY;
    files.old_version = bound(context, lacking ? zeros : old_version->bytes, old_version->size);
    files.new_version = &output;
    files.skips_old_check = lacking;
    const vdiff_status status = read_patch(files, patch, &facts);
    fuzz_require(status != VDIFF_ERROR_SYSTEM && status != VDIFF_ERROR_ARGUMENT &&
                 status != VDIFF_ERROR_MEMORY);
    fuzz_require(output.size <= MOST_OUTPUT);
    if (status == VDIFF_OK) {
        fuzz_require(output.size == facts.new_version.size);
        fuzz_require(read_patch(listing, patch, &facts) == VDIFF_OK);
    }
    vdiff_input_free(files.old_version);
    vdiff_input_free(patch);
    vdiff_context_free(context);
    return 0;
}

/* vdiff would keep the plain patch for files so small, so the trial is run directly. */
static void add_seed(unsigned index, vd_trial_kind kind, bool contents, uint8_t lacking)
{
    vd_buffer versions[2] = {0};
    fuzz_archive(&versions[0], index, false);
    fuzz_archive(&versions[1], index, true);
    vdiff_context *const context = vdiff_context_new();
    vd_options options = context->options;
    options.level = 1;
    options.unpack = VDIFF_UNPACK_DEFLATE | VDIFF_UNPACK_XZ;
    options.contents = contents;
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY, .context = context};
    const vd_diff_request request = {
        .files = {.context = context,
                  .options = &options,
                  .old_version = bound(context, versions[0].bytes, versions[0].size),
                  .new_version = bound(context, versions[1].bytes, versions[1].size)},
        .outer = lacking != 0 ? VD_CONTAINER_DIRECTORY : VD_CONTAINER_NONE};
    vd_pair pair;
    vd_trial_result result;
    vd_call_begin(context);
    vd_buffer_put_byte(&patch.memory, (uint8_t)(index | lacking));
    fuzz_require(vd_pair_open(&pair, &request) == VDIFF_OK);
    fuzz_require(vd_trial_run(&pair, kind, &patch, &result) == VDIFF_OK);
    fuzz_add_seed(patch.memory.bytes, patch.memory.size);
    vd_pair_close(&pair);
    vdiff_input_free(request.files.old_version);
    vdiff_input_free(request.files.new_version);
    vdiff_context_free(context);
    vd_buffer_free(&patch.memory);
    vd_buffer_free(&versions[0]);
    vd_buffer_free(&versions[1]);
}

void fuzz_make_seeds(void)
{
    for (unsigned index = 0; index < FUZZ_ARCHIVES; index++) {
        add_seed(index, VD_TRIAL_PREDICTING, false, 0);
        add_seed(index, VD_TRIAL_PREDICTING, false, LACKING);
        add_seed(index, VD_TRIAL_PUFFING, false, 0);
        if (index < FUZZ_WHOLE_FILES)
            add_seed(index, VD_TRIAL_PLAIN, true, 0);
    }
}
