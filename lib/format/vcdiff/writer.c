/* The parser keeps to windows of a fixed size. One ends early if its draft outgrows the memory, or
 * if it would span too much of OLD; what the parser copied from before such a cut is then added. */
#include "format/vcdiff/writer.h"

#include "format/vcdiff/packer.h"

#include <stdlib.h>
#include <zlib.h>

/* A shorter copy has no opcode of its own, and takes as many bytes as it gives. */
#define SHORTEST_COPY 4
/* A shorter copy is not worth a new window. */
#define WORTH_A_WINDOW 48
/* The draft's share of the memory. Its sections and their compressed forms take as much again, and
 * LZMA the other half. */
#define DRAFT_SHARE 4
#define ADLER32_START 1

typedef struct writer {
    vcd_draft draft;
    vcd_packer packer;
    /* Within the current segment: the next byte to go into the draft, and into its checksum. */
    const uint8_t *next;
    const uint8_t *unsummed;
    uLong checksum;
} writer;

vdiff_status vcd_plan(vd_writer_params *params)
{
    uint64_t window = VCD_LARGEST_DRAFT / (params->effort.large_windows ? 1 : 2);
    while (window > params->memory / DRAFT_SHARE)
        window /= 2;
    params->limits = (vd_limits){.source_copies = true,
                                 .shortest_copy = SHORTEST_COPY,
                                 .longest_copy = UINT64_MAX,
                                 .history = window,
                                 .window = window};
    return VDIFF_OK;
}

static vdiff_status open_writer(const vd_writer_params *params, bool xdelta3, void **state)
{
    writer *const self = malloc(sizeof *self);
    *state = self;
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    *self = (writer){.packer = {.params = params, .xdelta3 = xdelta3}, .checksum = ADLER32_START};
    return VDIFF_OK;
}

vdiff_status vcd_open_plain(const vd_writer_params *params, void **state)
{
    return open_writer(params, false, state);
}

vdiff_status vcd_open_xdelta3(const vd_writer_params *params, void **state)
{
    return open_writer(params, true, state);
}

static void catch_up_checksum(writer *self)
{
    if (self->packer.xdelta3 && self->unsummed != self->next)
        self->checksum =
            adler32_z(self->checksum, self->unsummed, (size_t)(self->next - self->unsummed));
    self->unsummed = self->next;
}

static vdiff_status end_window(writer *self)
{
    catch_up_checksum(self);
    VD_TRY(vcd_pack_window(&self->packer, &self->draft, (uint32_t)self->checksum));
    vcd_draft_next(&self->draft);
    self->checksum = ADLER32_START;
    return VDIFF_OK;
}

/* How many of an instruction's first bytes have to be added, as the draft stands. */
static uint64_t length_to_add(const vcd_draft *draft, const vd_instruction *next)
{
    if (next->kind == VDIFF_COPY_TARGET)
        return vd_min64(vd_saturating_sub(draft->position, next->address), next->length);
    return next->kind == VDIFF_COPY_SOURCE && vcd_draft_can_reach(draft, next) ? 0 : next->length;
}

static vdiff_status write_instruction(writer *self, vd_instruction next)
{
    vcd_draft *const draft = &self->draft;
    const bool full =
        draft->steps.size + draft->data.size > self->packer.params->memory / DRAFT_SHARE;
    if (full || (next.kind == VDIFF_COPY_SOURCE && next.length >= WORTH_A_WINDOW &&
                 !vcd_draft_can_reach(draft, &next)))
        VD_TRY(end_window(self));
    const uint64_t added = length_to_add(draft, &next);
    vcd_draft_add(draft, self->next, (uint32_t)added);
    if (added < next.length)
        vcd_draft_copy(draft,
                       (vd_instruction){next.address + added, next.length - added, next.kind},
                       self->next + added);
    self->next += next.length;
    return VDIFF_OK;
}

vdiff_status vcd_write(void *state, const vd_segment *segment)
{
    writer *const self = state;
    self->next = self->unsummed = segment->target;
    for (size_t i = 0; i < segment->count; i++)
        VD_TRY(write_instruction(self, segment->instructions[i]));
    catch_up_checksum(self);
    self->next = self->unsummed = NULL;
    const uint64_t end = segment->position + segment->size;
    return end % self->packer.params->limits.window == 0 ? end_window(self) : VDIFF_OK;
}

vdiff_status vcd_finish(void *state)
{
    writer *const self = state;
    vd_facts *const facts = self->packer.params->facts;
    /* xdelta3 wants a window even for an empty file. */
    if (self->draft.size > 0 || self->packer.windows == 0)
        VD_TRY(end_window(self));
    facts->verified = self->packer.xdelta3 ? VDIFF_VERIFIED_WINDOWS : 0;
    facts->apply_memory = vcd_packer_apply_memory(&self->packer);
    return VDIFF_OK;
}

void vcd_close(void *state)
{
    writer *const self = state;
    if (self != NULL) {
        vcd_draft_free(&self->draft);
        vcd_packer_free(&self->packer);
    }
    free(self);
}
