#include "container/archive/trial.h"

#include "base/hash.h"
#include "container/archive/layer.h"
#include "container/archive/xz.h"
#include "diff/strategy.h"

#include <inttypes.h>
#include <stdlib.h>

/* Stores get up to this part of the budget. */
#define STORES_PART 4
/* doc/archives.md states this limit on a whole file's contents. It is more than deflate can do. */
#define BASE_CONTENTS (256 * VD_MIB)
#define CONTENTS_PER_BYTE 1100
/* Up to this level, a patch applies within VD_ARCHIVE_USUAL_MEMORY. */
#define LAST_MODEST_LEVEL 6
/* Set aside for what a delta learns that it needs only later: its lookback. A small NEW has no far
 * copies, and few digests. */
#define LOOKBACK_MEMORY (3584 * VD_KIB)
#define SMALL_LOOKBACK_MEMORY (512 * VD_KIB)
#define SMALL_NEW VD_MIB

/* The weights of a trial's stages. */
#define UNPACKING (13 * VD_MIB)
#define DIFFING (3 * VD_MIB)

static uint64_t room_for_stores(uint64_t budget)
{
    return vd_min64(budget / STORES_PART, vd_saturating_sub(budget, VD_SMALLEST_BUDGET));
}

static vdiff_status refuse_contents(const vd_pair *self, const vdiff_input *input,
                                    const vd_whole *whole, vd_decoding_end outcome)
{
    vdiff_context *const context = self->files.context;
    const char *const name = vd_packing_name(whole->packing);
    if (outcome == VD_DECODED_BROKEN)
        return vd_fail(context, VDIFF_ERROR_DAMAGED, input->subject,
                       "its %s data is damaged, cut short or followed by other bytes; get a fresh "
                       "copy, or diff the files as they are",
                       name);
    if (outcome == VD_DECODED_TOO_WIDE)
        return vd_fail(context, VDIFF_ERROR_LIMIT, input->subject,
                       "its %s data needs a window of over %" PRIu64
                       " bytes of memory; decompress it first",
                       name, UINT64_C(1) << whole->window_bits);
    return vd_fail(context, VDIFF_ERROR_LIMIT, input->subject,
                   "its %s data unpacks to over %" PRIu64
                   " bytes, the limit for a file of its size; decompress it first",
                   name, whole->size);
}

/* Replaces `*input` by its contents, if it is compressed. The smallest window that will do is found
 * by trying; one that is too small nearly always fails at the first header. */
static vdiff_status take_contents(vd_pair *self, vdiff_input **input, vd_store *store,
                                  vd_whole *whole)
{
    const uint64_t size = (*input)->size;
    const uint64_t memory = self->options.memory != 0 ? self->budget / 2 : vd_memory_allowed() / 2;
    VD_TRY(vd_whole_packing(*input, &whole->packing));
    if (whole->packing == VD_PACKING_NONE)
        return VDIFF_OK;
    whole->size = BASE_CONTENTS + CONTENTS_PER_BYTE * vd_min64(size, UINT64_C(1) << 44);
    *store = vd_store_of(self->files.context, (*input)->subject, room_for_stores(self->budget) / 2);
    vd_decoding_end outcome;
    for (whole->window_bits = VD_LEAST_WINDOW_BITS;; whole->window_bits++) {
        VD_TRY(vd_whole_decode(*input, size, whole, store, &outcome));
        if (outcome != VD_DECODED_TOO_WIDE || whole->window_bits == VD_MOST_WINDOW_BITS ||
            UINT64_C(2) << whole->window_bits > memory)
            break;
        vd_store_close(store);
    }
    if (outcome != VD_DECODED_WHOLE)
        return refuse_contents(self, *input, whole, outcome);
    whole->size = store->size;
    *input = store->input;
    return VDIFF_OK;
}

/* Takes what the stores hold out of the budget. */
static void hold(vd_options *options, uint64_t budget, uint64_t held)
{
    if (held > 0 && budget >= VD_SMALLEST_BUDGET)
        options->memory = vd_max64(vd_saturating_sub(budget, held), VD_SMALLEST_BUDGET);
}

vdiff_status vd_pair_open(vd_pair *pair, const vd_diff_request *request)
{
    const vd_diff_params *const files = &request->files;
    *pair = (vd_pair){.files = *files,
                      .real_old = files->old_version,
                      .in_directory = request->outer == VD_CONTAINER_DIRECTORY,
                      .budget = vd_diff_budget(files->options),
                      .options = *files->options};
    if (!files->options->contents)
        return VDIFF_OK;
    vd_whole whole_new;
    vd_progress_expect(files->context, files->old_version->size + files->new_version->size);
    VD_TRY(take_contents(pair, &pair->files.old_version, &pair->contents[0], &pair->header.whole));
    VD_TRY(take_contents(pair, &pair->files.new_version, &pair->contents[1], &whole_new));
    hold(&pair->options, pair->budget,
         vd_store_held(&pair->contents[0]) + vd_store_held(&pair->contents[1]));
    pair->files.options = &pair->options;
    pair->budget = vd_diff_budget(&pair->options);
    return VDIFF_OK;
}

void vd_pair_close(vd_pair *pair)
{
    vd_store_close(&pair->contents[0]);
    vd_store_close(&pair->contents[1]);
}

static vdiff_status identify(vdiff_input *input, vd_identity *identity)
{
    if (identity->hashed)
        return VDIFF_OK;
    identity->size = input->size;
    VD_TRY(vd_hash_input(input, input->size, identity->hash));
    identity->hashed = true;
    return VDIFF_OK;
}

static vdiff_status diff_inside(vd_diff_params files, vdiff_output *patch, vd_facts *facts)
{
    files.patch = patch;
    const vd_diff_request request = {.files = files, .outer = VD_CONTAINER_ARCHIVE};
    return vd_container_diff(&request, facts);
}

static vdiff_status write_front(vd_pair *pair, vd_unpacking *unpacking, vdiff_output *patch)
{
    vd_archive_header *const header = &unpacking->header;
    uint32_t check;
    VD_TRY(identify(pair->real_old, &pair->header.old_version));
    VD_TRY(identify(pair->files.new_version, &pair->header.new_version));
    header->old_version = pair->header.old_version;
    header->new_version = pair->header.new_version;
    if (header->xz_uses != 0)
        VD_TRY(vd_xz_probe(header->xz_uses, &header->xz_probe));
    VD_TRY(vd_store_finish(&unpacking->plan));
    VD_TRY(vd_archive_write_header(patch, header, &check));
    return vd_archive_write_plan(patch, unpacking->plan.input, check);
}

static uint64_t memory_left_for_delta(const vd_unpacking *unpacking)
{
    const bool small = unpacking->versions[1].input->size <= SMALL_NEW;
    if (unpacking->options->level > LAST_MODEST_LEVEL)
        return 0;
    return VD_ARCHIVE_USUAL_MEMORY - vd_archive_memory(&unpacking->header) -
           (small ? SMALL_LOOKBACK_MEMORY : LOOKBACK_MEMORY);
}

static vdiff_status write_archive(vd_pair *pair, vd_trial_kind kind, vd_unpacking *unpacking,
                                  vd_stages *stages, vdiff_output *patch, vd_trial_result *result)
{
    const uint64_t room = unpacking->room;
    stages->total = DIFFING + (kind != VD_TRIAL_PLAIN ? UNPACKING : 0);
    vd_stages_next(stages, stages->total - DIFFING);
    if (kind != VD_TRIAL_PLAIN) {
        VD_TRY(vd_unpack_layers(unpacking));
        result->unpredicted = unpacking->unpredicted;
        if (unpacking->header.layer_count == 0)
            return VDIFF_OK;
    }
    result->made = true;
    VD_TRY(write_front(pair, unpacking, patch));
    vd_options options = *pair->files.options;
    vd_diff_params files = pair->files;
    hold(&options, pair->budget, room - unpacking->room);
    options.apply_memory = memory_left_for_delta(unpacking);
    files.options = &options;
    files.filter = NULL;
    files.old_version = unpacking->versions[0].input;
    files.new_version = unpacking->versions[1].input;
    vd_stages_next(stages, DIFFING);
    VD_TRY(diff_inside(files, patch, &result->facts));
    vd_archive_wrap_facts(&unpacking->header, &result->facts);
    return VDIFF_OK;
}

vdiff_status vd_trial_run(vd_pair *pair, vd_trial_kind kind, vdiff_output *patch,
                          vd_trial_result *result)
{
    vdiff_context *const context = pair->files.context;
    result->unpredicted = 0;
    result->made = kind == VD_TRIAL_PLAIN && pair->header.whole.packing == VD_PACKING_NONE;
    if (result->made)
        return diff_inside(pair->files, patch, &result->facts);
    vd_unpacking *const unpacking = calloc(1, sizeof *unpacking);
    if (unpacking == NULL)
        return VDIFF_ERROR_MEMORY;
    unpacking->context = context;
    unpacking->options = pair->files.options;
    unpacking->budget = pair->budget;
    unpacking->room = room_for_stores(pair->budget);
    unpacking->in_directory = pair->in_directory;
    unpacking->puffs = kind == VD_TRIAL_PUFFING;
    unpacking->versions[0].input = pair->files.old_version;
    unpacking->versions[1].input = pair->files.new_version;
    unpacking->header = pair->header;
    unpacking->plan = vd_store_of(context, VDIFF_SUBJECT_PATCH, unpacking->room / 8);
    vd_stages stages;
    vd_stages_begin(&stages, context);
    const vdiff_status status = write_archive(pair, kind, unpacking, &stages, patch, result);
    vd_stages_end(&stages);
    vd_unpacking_close(unpacking);
    free(unpacking);
    return status;
}
