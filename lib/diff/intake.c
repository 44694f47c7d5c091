#include "diff/intake.h"

#include "base/hash.h"
#include "os/threads.h"

#include <errno.h>

#define PIECE (128 * VD_KIB)
#define MARGIN VD_WATCH_MARGIN

_Static_assert(VD_CLUE_LOOKAHEAD <= MARGIN && VD_LONGEST_KEY <= MARGIN,
               "a piece is read with what its users look at");

/* One version's pass. */
typedef struct reading {
    vd_version *version;
    vd_anchors *anchors;            /* or NULL */
    vd_hash_clues *clues;           /* or NULL */
    const vd_diff_watcher *watcher; /* or NULL */
    vd_hasher *hasher;
    vd_region scratch;
    vd_region zeros;
    uint64_t hole_end;
} reading;

/* Also shows MARGIN bytes after the piece. */
static vdiff_status view_piece(reading *self, uint64_t offset, size_t size, const uint8_t **bytes)
{
    vd_version *const version = self->version;
    const size_t wanted = size + MARGIN;
    /* Only after zeros is a hole likely enough to ask about. */
    if (offset >= self->hole_end && version->zeros.latest.start < offset)
        self->hole_end = offset + vd_input_hole_at(version->given, offset);
    if (offset + wanted <= self->hole_end) {
        /* What is loaded starts as zeros. */
        VD_TRY(vd_region_reserve(&self->zeros, wanted));
        *bytes = self->zeros.bytes;
        return VDIFF_OK;
    }
    if (version->loaded.bytes == NULL)
        return vd_input_view(version->given, (int64_t)offset, wanted, &self->scratch, bytes);
    *bytes = version->loaded.bytes + offset;
    return vd_input_read_padded(version->given, (int64_t)offset, version->loaded.bytes + offset,
                                wanted);
}

static vdiff_status read_through(reading *self)
{
    vd_zero_runs *const zeros = &self->version->zeros;
    const vdiff_input *const input = self->version->given;
    for (uint64_t offset = 0; offset < input->size; offset += PIECE) {
        const size_t size = vd_min_size(input->size - offset, PIECE);
        const uint8_t *bytes;
        VD_TRY(view_piece(self, offset, size, &bytes));
        vd_hasher_add(self->hasher, bytes, size);
        VD_TRY(vd_zero_runs_add(zeros, offset + size,
                                bytes == self->zeros.bytes || vd_all_zero(bytes, size)));
        /* A long run of zeros has shown all that it has. */
        const bool telling = zeros->latest.end - zeros->latest.start < VD_SHORTEST_ZERO_RUN;
        if (self->anchors != NULL && telling)
            vd_anchors_add(self->anchors, offset, bytes, size);
        if (self->clues != NULL && telling)
            vd_hash_clues_scan(self->clues, offset, bytes, size);
        if (self->watcher != NULL && (telling || offset + size == input->size))
            VD_TRY(self->watcher->see_bytes(self->watcher->user, offset, bytes, size));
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

static vdiff_status take_in(reading self, bool load, vd_identity *identity)
{
    vd_version *const version = self.version;
    const uint64_t size = version->given->size;
    if (load && version->given->bytes == NULL) {
        VD_TRY(vd_region_reserve(&version->loaded, (size_t)size + MARGIN));
        VD_TRY(stand_in(version, vdiff_input_from_buffer(version->loaded.bytes, (size_t)size)));
    }
    self.hasher = vd_hasher_new();
    if (self.hasher == NULL)
        return VDIFF_ERROR_MEMORY;
    const vdiff_status status = read_through(&self);
    vd_hasher_digest(self.hasher, identity->hash);
    identity->hashed = status == VDIFF_OK;
    vd_region_free(&self.scratch);
    vd_region_free(&self.zeros);
    vd_hasher_free(self.hasher);
    return status;
}

static vdiff_status take_in_either(void *user, size_t task, unsigned worker)
{
    vd_intake *const intake = user;
    const vd_strategy *const strategy = intake->strategy;
    vd_facts *const facts = intake->facts;
    (void)worker;
    if (task == 1)
        return take_in(
            (reading){&intake->new_version, .clues = intake->clues, .watcher = intake->watcher},
            strategy->loads_new, &facts->new_version);
    if (strategy->anchored)
        VD_TRY(
            vd_anchors_open(&intake->anchors, &strategy->level.anchors, facts->old_version.size));
    return take_in(
        (reading){&intake->old_version, .anchors = strategy->anchored ? &intake->anchors : NULL},
        strategy->loads_old, &facts->old_version);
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
                            const vd_writer_params *params, bool wants_clues,
                            const vd_diff_watcher *watcher)
{
    const uint64_t new_size = params->new_version->size;
    intake->strategy = strategy;
    intake->facts = params->facts;
    intake->watcher = watcher;
    intake->old_version.given = intake->old_version.input = params->old_version;
    intake->new_version.given = intake->new_version.input = params->new_version;
    if (wants_clues && (intake->clues = vd_hash_clues_new()) == NULL)
        return VDIFF_ERROR_MEMORY;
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
    vd_buffer_free(&version->zeros.extents);
}

void vd_intake_close(vd_intake *intake)
{
    close_version(&intake->old_version);
    close_version(&intake->new_version);
    vd_hash_clues_free(intake->clues);
    vd_anchors_close(&intake->anchors);
}
