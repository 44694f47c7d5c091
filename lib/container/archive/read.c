/* Applying and inspecting an archive patch. All that can be refused is refused before OLD is
 * expanded, and OLD is expanded before the first byte of NEW is written. */
#include "base/hash.h"
#include "codec/deflate/deflate.h"
#include "container/archive/archive.h"
#include "container/archive/expand.h"
#include "container/archive/rebuild.h"
#include "container/archive/replay.h"
#include "container/archive/xz.h"
#include "delta/old_check.h"
#include "format/native/frame.h"

#include <inttypes.h>
#include <stdlib.h>

/* Expanding a byte of OLD takes about this part of the time of making one of NEW. */
#define EXPANDING_PART 8

typedef struct layer {
    vd_buffer steps;
    vd_step_coder coder;
    uint64_t corrections_start;
    vd_expansion expansion;
    vd_rebuild *rebuild;
} layer;

typedef struct patcher {
    const vd_apply_params *files;
    vdiff_context *context;
    vd_reader *patch;
    vd_replay inner; /* the rest of the patch, after the plan */
    vd_facts *facts;
    vd_archive_header header;
    vd_options inner_options;
    uint64_t room; /* memory that is left for stores */
    unsigned threads;
    vd_store plan;
    vd_store whole;
    layer layers[VD_MOST_LAYERS];
    vd_hasher *hasher;
} patcher;

static vdiff_status check_output_limit(const patcher *self)
{
    const vd_archive_header *const header = &self->header;
    const vd_options *const options = self->files->options;
    uint64_t limit = options->max_output;
    uint64_t size = header->new_version.size;
    if (size <= limit) {
        limit = vd_max64(limit, options->max_unpacked);
        size = vd_archive_stored_size(header);
        for (unsigned i = 0; i < header->layer_count; i++)
            size = vd_max64(size, header->layers[i].new_size);
    }
    if (size <= limit)
        return VDIFF_OK;
    return vd_fail(self->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                   "it would unpack or write %" PRIu64 " bytes, more than the limit of %" PRIu64
                   " bytes; raise the limit if you trust the patch",
                   size, limit);
}

static vdiff_status other_liblzma(const patcher *self)
{
    return vd_fail(self->context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                   "it packs xz streams again, and liblzma %s here does not compress as it did "
                   "where the patch was made; get a patch that leaves xz packed",
                   lzma_version_string());
}

static vdiff_status check_liblzma(const patcher *self)
{
    uint32_t probe;
    if (self->header.xz_uses == 0)
        return VDIFF_OK;
    const vdiff_status status = vd_xz_probe(self->header.xz_uses, &probe);
    VD_TRY(status == VDIFF_ERROR_UNSUPPORTED ? other_liblzma(self) : status);
    return vd_check_passes(probe == self->header.xz_probe) ? VDIFF_OK : other_liblzma(self);
}

static vdiff_status check_old(const patcher *self)
{
    if (self->files->skips_old_check)
        return VDIFF_OK;
    const bool may_be_longer = self->files->options->old_may_be_longer;
    const vdiff_status verdict = vd_old_check(self->files->old_version, &self->header.old_version,
                                              &self->header.new_version, may_be_longer);
    if (verdict == VDIFF_ERROR_WRONG_OLD || verdict == VDIFF_ERROR_ALREADY_NEW)
        vd_old_report(self->files->old_version, &self->header.old_version, may_be_longer, verdict);
    return verdict;
}

static vdiff_status read_inner(patcher *self, vd_apply_params files, vd_reader *patch)
{
    files.options = &self->inner_options;
    const vd_read_request request = {.files = files, .outer = VD_CONTAINER_ARCHIVE};
    const vdiff_status status = vd_container_read(&request, patch, self->facts);
    const vd_archive_header *const header = &self->header;
    const bool fits =
        self->facts->old_version.size == vd_archive_old_size(header, header->layer_count) &&
        self->facts->new_version.size == vd_archive_new_size(header, header->layer_count);
    /* Once known, what the inner patch needs is all that it gets. */
    self->inner_options.memory = self->facts->apply_memory;
    vd_archive_wrap_facts(header, self->facts);
    VD_TRY(status);
    return fits ? VDIFF_OK : vd_damaged(self->context, "its delta does not fit its header");
}

/* The inner patch is read twice: first as far as it states what it needs, and then to apply it. */
static vdiff_status pass_over_inner(patcher *self, vd_apply_params files)
{
    const bool applies = files.goal == VD_GOAL_APPLY;
    VD_TRY(vd_replay_begin(&self->inner, !applies));
    const vdiff_status status = read_inner(self, files, &self->inner.reader);
    self->facts->patch_size = applies && status == VDIFF_OK ? self->patch->offset : VDIFF_UNKNOWN;
    return self->inner.status != VDIFF_OK ? self->inner.status : status;
}

/* What the patch does not need goes first to threads, and then to stores. */
static vdiff_status share_memory(patcher *self)
{
    const uint64_t given = self->files->options->memory;
    const uint64_t limit = given != 0 ? given : vd_memory_allowed();
    const uint64_t needed = self->facts->apply_memory;
    if (needed > limit)
        return vd_fail(
            self->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
            "applying it needs at least %" PRIu64 " bytes of memory and the limit is %" PRIu64
            "; raise the limit, or make the patch with a lower level or without unpacking",
            needed, limit);
    const uint64_t spare =
        vd_saturating_sub(given != 0 ? limit : vd_min64(limit, VD_ARCHIVE_USUAL_MEMORY), needed);
    /* A patch that is past the usual memory anyway gets a second thread. */
    const uint64_t for_threads =
        given == 0 && needed > VD_ARCHIVE_USUAL_MEMORY
            ? vd_min64(limit - needed, VD_DEFLATE_MEMORY(2) - VD_DEFLATE_MEMORY(1))
            : spare;
    self->threads = vd_min32(self->context->threads, VD_DEFLATE_MAX_THREADS);
    while (VD_DEFLATE_MEMORY(self->threads) - VD_DEFLATE_MEMORY(1) > for_threads)
        self->threads--;
    self->room += vd_saturating_sub(spare, VD_DEFLATE_MEMORY(self->threads) - VD_DEFLATE_MEMORY(1));
    return VDIFF_OK;
}

/* A store of a known size goes to memory whole, or not at all. */
static vdiff_status place_store(patcher *self, vd_store *store, uint64_t size)
{
    store->space = vd_archive_stored_size(&self->header);
    store->memory = size <= vd_min64(self->room, SIZE_MAX / 4) ? size : 0;
    self->room -= store->memory;
    return vd_buffer_reserve(&store->tail, (size_t)store->memory) ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

static vdiff_status load_steps(patcher *self)
{
    uint64_t offset = 0;
    for (unsigned i = 0; i < self->header.layer_count; i++) {
        layer *const at = &self->layers[i];
        const size_t size = (size_t)self->header.layers[i].steps_size;
        if (!vd_buffer_reserve(&at->steps, size))
            return VDIFF_ERROR_MEMORY;
        VD_TRY(vd_input_read_at(self->plan.input, offset, at->steps.bytes, size));
        vd_range_start_decoding(&at->coder.range, at->steps.bytes, size);
        at->corrections_start = offset + size;
        offset = at->corrections_start + self->header.layers[i].corrections_size;
    }
    return VDIFF_OK;
}

static vdiff_status expand_layer(patcher *self, unsigned index, vdiff_input **version)
{
    const vd_layer_header *const header = &self->header.layers[index];
    layer *const at = &self->layers[index];
    vd_expansion *const expansion = &at->expansion;
    VD_TRY(vd_expansion_open(expansion, *version, vd_archive_old_size(&self->header, index), 0));
    VD_TRY(place_store(self, &expansion->store, header->stored_size));
    expansion->lacks_files = self->files->skips_old_check;
    expansion->most_stored = header->stored_size;
    expansion->table.limit = (size_t)header->table_size;
    while (expansion->result == NULL) {
        vd_archive_step step = {0};
        if (!vd_code_step(&at->coder, &step) ||
            (step.kind == VD_STEP_XZ &&
             vd_xz_recipe_unpack(step.number).dictionary >= header->xz_dictionary))
            return VDIFF_ERROR_DAMAGED;
        VD_TRY(vd_expand(expansion, &step));
    }
    *version = expansion->result;
    return expansion->size == header->old_size ? VDIFF_OK : VDIFF_ERROR_DAMAGED;
}

static vdiff_status expand_old(patcher *self, vdiff_input **version)
{
    const vd_archive_header *const header = &self->header;
    uint64_t work = header->whole.packing != VD_PACKING_NONE ? header->old_version.size : 0;
    for (unsigned i = 0; i < header->layer_count; i++)
        work += vd_archive_old_size(header, i);
    vd_progress_expect(self->context, work);
    *version = self->files->old_version;
    if (header->whole.packing != VD_PACKING_NONE) {
        vd_decoding_end outcome;
        self->whole = vd_store_of(self->context, VDIFF_SUBJECT_OLD, 0);
        VD_TRY(place_store(self, &self->whole, header->whole.size));
        VD_TRY(vd_whole_decode(*version, header->old_version.size, &header->whole, &self->whole,
                               &outcome));
        if (outcome != VD_DECODED_WHOLE || self->whole.size != header->whole.size)
            return VDIFF_ERROR_DAMAGED;
        *version = self->whole.input;
    }
    for (unsigned i = 0; i < header->layer_count; i++)
        VD_TRY(expand_layer(self, i, version));
    return VDIFF_OK;
}

static vdiff_status write_new(void *user, const uint8_t *bytes, size_t size)
{
    patcher *const self = user;
    vd_hasher_add(self->hasher, bytes, size);
    return vd_output_write(self->files->new_version, bytes, size);
}

/* Chains the layers, and opens `relay` on the innermost. */
static vdiff_status open_rebuilds(patcher *self, vd_relay *relay)
{
    const vd_archive_header *const header = &self->header;
    vd_rebuild_params params = {.context = self->context,
                                .threads = self->threads,
                                .xz_uses = header->xz_uses,
                                .corrections = self->plan.input,
                                .sink = write_new,
                                .user = self};
    for (unsigned i = 0; i < header->layer_count; i++) {
        layer *const at = &self->layers[i];
        params.layer = &header->layers[i];
        params.steps = &at->coder;
        params.corrections_start = at->corrections_start;
        params.packed_size = vd_archive_new_size(header, i);
        VD_TRY(vd_rebuild_open(&params, &at->rebuild));
        params.sink = vd_rebuild_write;
        params.user = at->rebuild;
        if (params.layer->inflates)
            params.threads = 1;
    }
    vd_relay_open(relay, self->files->new_version, params.sink, params.user);
    self->hasher = vd_hasher_new();
    return self->hasher != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

static vdiff_status finish_new(patcher *self)
{
    uint8_t hash[VDIFF_HASH_SIZE];
    for (unsigned i = self->header.layer_count; i-- > 0;)
        VD_TRY(vd_rebuild_finish(self->layers[i].rebuild));
    vd_hasher_digest(self->hasher, hash);
    if (!vd_check_passes(memcmp(hash, self->header.new_version.hash, sizeof hash) == 0))
        return VDIFF_ERROR_DAMAGED;
    return vd_output_finish(self->files->new_version);
}

static vdiff_status rebuild_failure(const patcher *self)
{
    bool used_xz = false;
    for (unsigned i = 0; i < self->header.layer_count; i++)
        used_xz |= vd_rebuild_used_xz(self->layers[i].rebuild);
    vd_forget_failure(self->context);
    VD_TRY(check_old(self));
    if (used_xz && !self->files->skips_old_check)
        return other_liblzma(self);
    return vd_damaged(self->context, "the result is not the file that it describes");
}

/* OLD has passed its check once, so either it has changed since or the patch is at fault. */
static vdiff_status misfit(const patcher *self)
{
    vd_forget_failure(self->context);
    VD_TRY(check_old(self));
    return vd_damaged(self->context, "its steps do not fit the old version");
}

static vdiff_status apply(patcher *self, vd_stages *stages)
{
    const vd_archive_header *const header = &self->header;
    const uint64_t checking = header->old_version.size / EXPANDING_PART / EXPANDING_PART;
    const uint64_t expanding = vd_archive_stored_size(header) / EXPANDING_PART;
    const uint64_t making = vd_archive_new_size(header, header->layer_count) + 1;
    vd_apply_params files = *self->files;
    vd_relay relay;
    stages->total = checking + expanding + making;
    vd_stages_next(stages, checking);
    vd_progress_expect(self->context, header->old_version.size);
    VD_TRY(check_old(self));
    VD_TRY(load_steps(self));
    vd_stages_next(stages, expanding);
    vdiff_status status = expand_old(self, &files.old_version);
    VD_TRY(status == VDIFF_ERROR_DAMAGED ? misfit(self) : status);
    vd_stages_next(stages, making);
    status = open_rebuilds(self, &relay);
    if (status == VDIFF_OK) {
        files.new_version = &relay.output;
        status = pass_over_inner(self, files);
        if (status == VDIFF_ERROR_WRONG_OLD || status == VDIFF_ERROR_ALREADY_NEW)
            return misfit(self);
        if (status != VDIFF_OK && relay.status == VDIFF_OK)
            return status;
        status = status == VDIFF_OK ? finish_new(self) : relay.status;
    }
    VD_TRY(status == VDIFF_ERROR_DAMAGED ? rebuild_failure(self) : status);
    vd_stages_next(stages, 0);
    return vd_progress(self->context, 0);
}

/* A later version of the format would have shown in the outer header. */
static vdiff_status check_inner_version(const patcher *self)
{
    static const uint8_t start[] = {0x89, 'V', 'D', 'F', 1};
    const uint8_t *head;
    size_t size;
    VD_TRY(vd_reader_peek(self->patch, sizeof start, &head, &size));
    if (size >= sizeof start && memcmp(head, start, sizeof start) != 0)
        return vd_damaged(self->context, "no delta follows its header");
    return VDIFF_OK;
}

static vdiff_status pursue_goal(patcher *self)
{
    const vd_apply_goal goal = self->files->goal;
    VD_TRY(check_inner_version(self));
    if (goal == VD_GOAL_LIST)
        return read_inner(self, *self->files, self->patch);
    VD_TRY(pass_over_inner(
        self, (vd_apply_params){.context = self->context, .goal = VD_GOAL_READ_HEADER}));
    if (goal == VD_GOAL_READ_HEADER)
        return VDIFF_OK;
    VD_TRY(share_memory(self));
    if (goal == VD_GOAL_CHECK_OLD)
        return check_old(self);
    vd_stages stages;
    vd_stages_begin(&stages, self->context);
    const vdiff_status status = apply(self, &stages);
    vd_stages_end(&stages);
    return status;
}

static vdiff_status read_patch(patcher *self)
{
    const vd_apply_goal goal = self->files->goal;
    uint32_t check;
    VD_TRY(vd_archive_read_header(self->patch, &self->header, self->facts, &check));
    vd_archive_wrap_facts(&self->header, self->facts);
    VD_TRY(check_output_limit(self));
    if (goal == VD_GOAL_APPLY || goal == VD_GOAL_CHECK_OLD)
        VD_TRY(check_liblzma(self));
    if (goal == VD_GOAL_APPLY)
        VD_TRY(place_store(self, &self->plan, vd_archive_plan_size(&self->header)));
    VD_TRY(vd_archive_read_plan(self->patch, &self->header, check,
                                goal == VD_GOAL_APPLY ? &self->plan : NULL));
    VD_TRY(pursue_goal(self));
    if (self->patch->input->random)
        self->facts->patch_size = self->patch->input->size;
    return VDIFF_OK;
}

static vdiff_status read_archive(const vd_read_request *request, vd_reader *patch, vd_facts *facts)
{
    patcher *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->files = &request->files;
    self->context = request->files.context;
    self->patch = self->inner.source = patch;
    self->facts = facts;
    self->room = VD_ARCHIVE_LEAST_ROOM;
    self->plan = vd_store_of(self->context, VDIFF_SUBJECT_PATCH, 0);
    /* share_memory() holds the whole patch to the caller's limit. */
    self->inner_options = *request->files.options;
    self->inner_options.old_may_be_longer = false;
    self->inner_options.max_output =
        vd_max64(self->inner_options.max_output, self->inner_options.max_unpacked);
    if (request->files.goal != VD_GOAL_LIST)
        self->inner_options.memory = UINT64_MAX;
    const vdiff_status status = read_patch(self);
    for (unsigned i = VD_MOST_LAYERS; i-- > 0;) {
        vd_rebuild_free(self->layers[i].rebuild);
        vd_expansion_close(&self->layers[i].expansion);
        vd_buffer_free(&self->layers[i].steps);
    }
    vd_replay_close(&self->inner);
    vd_store_close(&self->whole);
    vd_store_close(&self->plan);
    vd_hasher_free(self->hasher);
    free(self);
    return status;
}

const vd_container_reader vd_archive_reader = {.recognises = vd_native_is_archive,
                                               .read = read_archive};
