/* A layer is made in these steps: scan both versions; set aside what they share; expand them; give
 * each stream of NEW its form; and prove it all, by running the patcher's own code and comparing
 * its output with NEW. A stream that fails the proof is left packed, and the layer is made again.
 */
#include "container/archive/layer.h"

#include "container/archive/forms.h"
#include "container/archive/match.h"
#include "container/archive/rebuild.h"
#include "container/archive/xz.h"
#include "os/threads.h"

#include <stdlib.h>

#define MOST_PROOFS 3
/* So that the steps, with their marks, stay under VD_MOST_STEPS. */
#define MOST_FINDS (1 << 18)
/* The parts of the budget for each version's finds, and for the corrections. */
#define FINDS_PART 16
#define CORRECTIONS_PART 8
/* Not its sizeof, so that the patch is the same on every machine. */
#define FIND_MEMORY 120
_Static_assert(sizeof(vd_find) <= FIND_MEMORY, "the finds stay within their part");
/* So as not to decode it twice, a scan keeps up to so many bytes for each of its input. */
#define KEPT_PER_BYTE 16
/* Below this, a thread costs more than it saves. */
#define THREADED_FROM (128 * VD_KIB)

enum {
    OLD,
    NEW
};

/* The weights of a layer's stages. */
enum {
    SCANNING = 1,
    EXPANDING = 1,
    PREDICTING = 6,
    PROVING = 6
};

typedef struct layer {
    vd_unpacking *all;
    vd_stages stages;
    unsigned rebuilding_threads;
    vd_rebuild *rebuild;
    vd_scanner scanners[2];
    vd_expansion *expansions[2];
    vd_deflate_predictor *predictor;
    const uint8_t *corrections;
    vd_layer_header header;
    unsigned xz_uses;
    vd_buffer steps;
    vd_step_coder coder;
} layer;

static vdiff_status scan_version(void *user, size_t side, unsigned worker)
{
    layer *const self = user;
    const vd_unpacked *const version = &self->all->versions[side];
    const vd_interval *const opened = VD_ITEMS(&version->opened, vd_interval);
    (void)worker;
    VD_TRY(vd_scanner_open(&self->scanners[side], version->input, self->all->options->unpack,
                           version->allowance,
                           vd_min_size(self->all->budget / FINDS_PART / FIND_MEMORY, MOST_FINDS)));
    const size_t wanted =
        vd_min_size(version->input->size, SIZE_MAX / 4 / KEPT_PER_BYTE) * KEPT_PER_BYTE;
    VD_TRY(vd_region_reserve(&self->scanners[side].kept, vd_min_size(self->all->room / 2, wanted)));
    for (size_t i = 0; i < VD_ITEM_COUNT(&version->opened, vd_interval); i++)
        VD_TRY(vd_scan_interval(&self->scanners[side], opened[i], opened[i].end));
    vd_zip_table_free(&self->scanners[side].table);
    return VDIFF_OK;
}

/* Sets the gap of a find's step from where the last one ended, and moves on. */
static vd_archive_step step_for(const vd_find *find, uint64_t *position)
{
    vd_archive_step step = find->step;
    step.gap = find->whole.start - *position;
    step.size = vd_interval_size(find->plain);
    step.packed_size = vd_interval_size(find->packed);
    *position = find->whole.end;
    return step;
}

static vdiff_status run_steps(const vd_scanner *scanner, vd_expansion *expansion)
{
    uint64_t position = 0;
    for (size_t i = 0; i < vd_find_count(scanner); i++) {
        vd_find *const find = vd_find_at(scanner, i);
        if (find->dropped)
            continue;
        const vd_archive_step step = step_for(find, &position);
        find->expanded_start = expansion->size + step.gap;
        expansion->decoded = (vd_decoded){find->decoded, (size_t)step.size, step.packed_size};
        find->decoded = NULL;
        VD_TRY(vd_expand(expansion, &step));
        find->plain = (vd_interval){expansion->body, expansion->size};
        if (expansion->position != position)
            return VDIFF_ERROR_DAMAGED;
    }
    return vd_expand(expansion, &(vd_archive_step){.kind = VD_STEP_END});
}

/* More than the store will need, but memory that is never touched costs nothing. */
static uint64_t ample_size(const vd_scanner *scanner)
{
    uint64_t size = scanner->cache.size;
    for (size_t i = 0; i < vd_find_count(scanner); i++)
        if (!vd_find_at(scanner, i)->dropped)
            size += vd_interval_size(vd_find_at(scanner, i)->plain);
    return size;
}

static vdiff_status expand(layer *self, size_t side)
{
    vdiff_input *const input = self->all->versions[side].input;
    vd_expansion_close(self->expansions[side]);
    VD_TRY(vd_expansion_open(self->expansions[side], input, input->size, self->all->room / 2));
    VD_TRY(vd_store_expect(&self->expansions[side]->store, ample_size(&self->scanners[side])));
    const vdiff_status status = run_steps(&self->scanners[side], self->expansions[side]);
    vd_region_free(&self->scanners[side].kept);
    if (status != VDIFF_ERROR_DAMAGED)
        return status;
    return vd_fail(input->context, VDIFF_ERROR_SYSTEM, input->subject,
                   "it changed while it was being read; try again when nothing is writing to it");
}

static vdiff_status open_and_expand(void *user, size_t side, unsigned worker)
{
    layer *const self = user;
    vd_scanner *const scanner = &self->scanners[side];
    (void)worker;
    for (size_t i = 0; i < vd_find_count(scanner); i++) {
        vd_find *const find = vd_find_at(scanner, i);
        if (find->step.kind == VD_STEP_ENTRY_KEPT && find->opened) {
            find->opened = false;
            VD_TRY(vd_scan_open_entry(scanner, find));
        }
    }
    return expand(self, side);
}

static vdiff_status choose_forms(layer *self, size_t side, vdiff_status (*choose)(vd_forms *))
{
    vd_unpacking *const all = self->all;
    vd_forms forms = {
        .scanner = &self->scanners[side],
        .expanded = self->expansions[side]->result,
        .predictor = self->predictor,
        .most_corrections = all->budget / CORRECTIONS_PART,
        /* Whoever asks for xz has been told of its memory, unless they also set a budget. */
        .xz_memory = all->options->memory != 0 ? all->budget / 2 : vd_memory_allowed() / 2,
    };
    VD_TRY(choose(&forms));
    all->unpredicted += forms.declined;
    return forms.changed ? expand(self, side) : VDIFF_OK;
}

static vdiff_status renew_predictor(layer *self)
{
    vd_deflate_predictor_free(self->predictor);
    self->predictor = vd_deflate_predictor_new(self->all->context, self->all->context->threads);
    return self->predictor != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

static void note_needs(layer *self, size_t side, const vd_archive_step *step)
{
    self->header.inflates |= side == NEW && vd_step_traits_of(step->kind)->body == VD_BODY_INFLATED;
    if (step->kind != VD_STEP_XZ)
        return;
    const vd_xz_recipe recipe = vd_xz_recipe_unpack(step->number);
    self->header.xz_dictionary = vd_max32(self->header.xz_dictionary, recipe.dictionary + 1U);
    self->xz_uses |= vd_xz_uses(recipe, side == NEW);
}

/* Marks the stream or the zip that starts at a find. Returns the index of its last find. */
static size_t code_mark(layer *self, size_t first, uint64_t *position)
{
    const vd_scanner *const scanner = &self->scanners[OLD];
    const vd_find *const start = vd_find_at(scanner, first);
    size_t last = first;
    for (size_t i = first + 1;
         start->starts_zip && i < vd_find_count(scanner) && !vd_find_at(scanner, i)->starts_zip;
         i++)
        if (vd_find_is_in_zip(vd_find_at(scanner, i)))
            last = i;
    const vd_find *const end = vd_find_at(scanner, last);
    vd_archive_step mark = {.kind = VD_STEP_MARK,
                            .gap = start->whole.start - *position,
                            .size = end->plain.end - start->expanded_start,
                            .packed_size = end->whole.end - start->whole.start};
    (void)vd_code_step(&self->coder, &mark);
    *position = start->whole.start;
    return last;
}

static void code_steps(layer *self, size_t side)
{
    uint64_t position = 0;
    for (size_t i = 0, unmarked = 0; i < vd_find_count(&self->scanners[side]); i++) {
        const vd_find *const find = vd_find_at(&self->scanners[side], i);
        if (find->dropped)
            continue;
        if (side == OLD && self->all->in_directory && i >= unmarked)
            unmarked = code_mark(self, i, &position) + 1;
        vd_archive_step step = step_for(find, &position);
        note_needs(self, side, &step);
        (void)vd_code_step(&self->coder, &step);
    }
    (void)vd_code_step(&self->coder, &(vd_archive_step){.kind = VD_STEP_END});
}

/* Codes the steps, and fills in the layer's header. */
static vdiff_status describe(layer *self)
{
    size_t corrections_size;
    VD_TRY(vd_deflate_predictor_finish(self->predictor, &self->corrections, &corrections_size));
    self->header = (vd_layer_header){
        .old_size = self->expansions[OLD]->size,
        .new_size = self->expansions[NEW]->size,
        .stored_size = self->expansions[OLD]->store.size,
        .corrections_size = corrections_size,
        .table_size =
            vd_max64(self->expansions[OLD]->table.peak, self->expansions[NEW]->table.peak),
    };
    self->xz_uses = 0;
    self->steps.size = 0;
    self->coder = (vd_step_coder){0};
    vd_range_start_encoding(&self->coder.range, &self->steps);
    code_steps(self, OLD);
    code_steps(self, NEW);
    vd_range_finish_encoding(&self->coder.range);
    self->header.steps_size = self->steps.size;
    return vd_buffer_status(&self->steps);
}

static vdiff_status rebuild_with_progress(void *user, const uint8_t *bytes, size_t size)
{
    const layer *const self = user;
    VD_TRY(vd_rebuild_write(self->rebuild, bytes, size));
    return vd_progress(self->all->context, size);
}

static vdiff_status rebuild(layer *self, vdiff_input *corrections, vd_comparison *comparison)
{
    vdiff_context *const context = self->all->context;
    const vd_rebuild_params params = {.context = context,
                                      .threads = self->rebuilding_threads,
                                      .layer = &self->header,
                                      .xz_uses = self->xz_uses,
                                      .steps = &self->coder,
                                      .corrections = corrections,
                                      .packed_size = comparison->end,
                                      .sink = vd_compare_sink,
                                      .user = comparison};
    VD_TRY(vd_input_bind(corrections, context, VDIFF_SUBJECT_PATCH));
    self->coder = (vd_step_coder){0};
    vd_range_start_decoding(&self->coder.range, self->steps.bytes, self->steps.size);
    while (!self->coder.in_new)
        if (!vd_code_step(&self->coder, &(vd_archive_step){0}))
            return VDIFF_ERROR_DAMAGED;
    VD_TRY(vd_rebuild_open(&params, &self->rebuild));
    VD_TRY(vd_input_pour(self->expansions[NEW]->result, rebuild_with_progress, self));
    return vd_rebuild_finish(self->rebuild);
}

/* Leaves packed the stream that went wrong at `position`, or else the last one before it. */
static void blame(layer *self, uint64_t position)
{
    for (size_t i = vd_find_count(&self->scanners[NEW]); i-- > 0;) {
        vd_find *const find = vd_find_at(&self->scanners[NEW], i);
        if (find->whole.start <= position && vd_find_is_encoded(find)) {
            vd_leave_packed(find);
            return;
        }
    }
}

static vdiff_status prove(layer *self, bool *proved)
{
    vd_cache *const cache = &self->scanners[NEW].cache;
    vd_comparison comparison = {.cache = cache, .end = cache->input->size};
    vdiff_input *const corrections =
        vdiff_input_from_buffer(self->corrections, (size_t)self->header.corrections_size);
    const vdiff_status status = rebuild(self, corrections, &comparison);
    if (status == VDIFF_ERROR_DAMAGED) {
        vd_forget_failure(self->all->context);
        blame(self, comparison.differs || self->rebuild == NULL
                        ? comparison.position
                        : vd_rebuild_position(self->rebuild));
    }
    vd_rebuild_free(self->rebuild);
    self->rebuild = NULL;
    vdiff_input_free(corrections);
    *proved = status == VDIFF_OK && self->steps.size <= VD_LONGEST_STEPS;
    return status == VDIFF_ERROR_DAMAGED ? VDIFF_OK : status;
}

static vdiff_status adopt(layer *self)
{
    vd_unpacking *const all = self->all;
    for (size_t side = OLD; side <= NEW; side++) {
        vd_unpacked *const version = &all->versions[side];
        const vd_scanner *const scanner = &self->scanners[side];
        version->input = self->expansions[side]->result;
        version->allowance = scanner->allowance;
        version->opened.size = 0;
        for (size_t i = 0; i < vd_find_count(scanner); i++) {
            const vd_find *const find = vd_find_at(scanner, i);
            if (find->opened && !find->dropped)
                vd_buffer_put(&version->opened, &find->plain, sizeof find->plain);
        }
        VD_TRY(vd_buffer_status(&version->opened));
        all->room = vd_saturating_sub(all->room, vd_store_held(&self->expansions[side]->store));
    }
    all->header.layers[all->header.layer_count++] = self->header;
    all->header.xz_uses |= self->xz_uses;
    all->unpredicted += self->header.corrections_size;
    VD_TRY(vd_store_write(&all->plan, self->steps.bytes, self->steps.size));
    return vd_store_write(&all->plan, self->corrections, (size_t)self->header.corrections_size);
}

static bool has_steps(const layer *self)
{
    for (size_t side = OLD; side <= NEW; side++)
        for (size_t i = 0; i < vd_find_count(&self->scanners[side]); i++)
            if (!vd_find_at(&self->scanners[side], i)->dropped)
                return true;
    return false;
}

static void start_stage(layer *self, uint64_t weight, uint64_t work)
{
    vd_stages_next(&self->stages, weight * VD_MIB);
    vd_progress_expect(self->all->context, work);
}

static vdiff_status make_layer(layer *self, bool *made)
{
    vd_unpacking *const all = self->all;
    const uint64_t both = all->versions[OLD].input->size + all->versions[NEW].input->size;
    const unsigned threads = both >= THREADED_FROM ? all->context->threads : 1;
    self->stages.total = (SCANNING + EXPANDING + PREDICTING + PROVING) * VD_MIB;
    start_stage(self, SCANNING, both);
    VD_TRY(vd_parallel(threads, 2, scan_version, self));
    VD_TRY(vd_match_finds(&self->scanners[OLD], &self->scanners[NEW]));
    if (!has_steps(self))
        return VDIFF_OK;
    start_stage(self, EXPANDING, both);
    VD_TRY(vd_parallel(threads, 2, open_and_expand, self));
    if (all->puffs) {
        VD_TRY(renew_predictor(self));
        VD_TRY(choose_forms(self, OLD, vd_puff_hard_streams));
        VD_TRY(choose_forms(self, NEW, vd_puff_hard_streams));
    }
    for (unsigned proofs = 0; proofs < MOST_PROOFS && !*made; proofs++) {
        if (proofs > 0)
            VD_TRY(expand(self, NEW));
        start_stage(self, PREDICTING, self->expansions[NEW]->size);
        VD_TRY(renew_predictor(self));
        VD_TRY(choose_forms(self, NEW, vd_predict_streams));
        VD_TRY(describe(self));
        if (vd_archive_memory(&all->header) + vd_layer_memory(&self->header) >
            VD_MOST_LAYERS_MEMORY)
            return VDIFF_OK;
        start_stage(self, PROVING, self->expansions[NEW]->size);
        VD_TRY(prove(self, made));
        all->failed_proofs += !*made;
    }
    return *made ? adopt(self) : VDIFF_OK;
}

static vdiff_status add_layer(vd_unpacking *all, bool *added)
{
    layer *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->all = all;
    self->rebuilding_threads = vd_min32(all->context->threads, VD_DEFLATE_MAX_THREADS);
    for (size_t side = OLD; side <= NEW; side++)
        self->expansions[side] = &all->versions[side].expansions[all->header.layer_count];
    *added = false;
    vd_stages_begin(&self->stages, all->context);
    const vdiff_status status = make_layer(self, added);
    vd_stages_end(&self->stages);
    for (size_t side = OLD; side <= NEW; side++) {
        vd_scanner_close(&self->scanners[side]);
        if (!*added)
            vd_expansion_close(self->expansions[side]);
    }
    vd_deflate_predictor_free(self->predictor);
    vd_buffer_free(&self->steps);
    free(self);
    return status;
}

vdiff_status vd_unpack_layers(vd_unpacking *unpacking)
{
    for (size_t side = OLD; side <= NEW; side++) {
        vd_unpacked *const version = &unpacking->versions[side];
        const vd_interval whole = {0, version->input->size};
        version->allowance = vd_allowance_for(whole.end);
        vd_buffer_put(&version->opened, &whole, sizeof whole);
        VD_TRY(vd_buffer_status(&version->opened));
    }
    vd_stages stages;
    vdiff_status status = VDIFF_OK;
    vd_stages_begin(&stages, unpacking->context);
    stages.total = 16 * VD_MIB;
    for (bool added = true;
         status == VDIFF_OK && added && unpacking->header.layer_count < VD_MOST_LAYERS;) {
        /* Nobody knows how many layers there are, but the first is most of the work. */
        vd_stages_next(&stages, (stages.total - stages.finished - stages.weight) / 8 * 7);
        status = add_layer(unpacking, &added);
    }
    vd_stages_end(&stages);
    return status;
}

void vd_unpacking_close(vd_unpacking *unpacking)
{
    for (size_t side = OLD; side <= NEW; side++) {
        for (size_t i = 0; i < VD_MOST_LAYERS; i++)
            vd_expansion_close(&unpacking->versions[side].expansions[i]);
        vd_buffer_free(&unpacking->versions[side].opened);
    }
    vd_store_close(&unpacking->plan);
}
