#include "format/vcdiff/draft.h"

#include "format/vcdiff/code_table.h"

void vcd_draft_add(vcd_draft *draft, const uint8_t *bytes, uint32_t length)
{
    vd_buffer_put(&draft->data, bytes, length);
    draft->added += length;
    draft->size += length;
}

static bool extend_last(vcd_draft *draft, const vd_instruction *copy, bool is_run)
{
    if (draft->added > 0 || draft->steps.size == 0)
        return false;
    vcd_step *const last =
        VD_ITEMS(&draft->steps, vcd_step) + VD_ITEM_COUNT(&draft->steps, vcd_step) - 1;
    if (last->kind == VDIFF_RUN
            ? !is_run
            : last->kind != copy->kind || last->address + last->length != copy->address)
        return false;
    last->length += (uint32_t)copy->length;
    return true;
}

/* A run has no address, but needs a byte of data and never has its size in its opcode. */
static vcd_step take_as_run(vcd_draft *draft, vcd_step step, uint8_t byte)
{
    if (step.added > 0) {
        step.added--;
        step.length++;
    } else {
        vd_buffer_put_byte(&draft->data, byte);
    }
    step.kind = VDIFF_RUN;
    return step;
}

void vcd_draft_copy(vcd_draft *draft, vd_instruction copy, const uint8_t *bytes)
{
    const bool is_run =
        copy.kind == VDIFF_COPY_TARGET && copy.address + 1 == draft->position + draft->size;
    draft->size += (uint32_t)copy.length;
    if (copy.kind == VDIFF_COPY_SOURCE) {
        draft->segment_start =
            draft->segment_end > 0 ? vd_min64(draft->segment_start, copy.address) : copy.address;
        draft->segment_end = vd_max64(draft->segment_end, copy.address + copy.length);
    }
    if (extend_last(draft, &copy, is_run))
        return;
    vcd_step step = {copy.address, draft->added, (uint32_t)copy.length, copy.kind};
    const bool paired = vcd_add_copy_opcode(step.added, step.length, VCD_MODE_HERE) != VCD_UNPAIRED;
    if (is_run && !paired && (step.added > 0 || !vcd_table_has_copy(step.length)))
        step = take_as_run(draft, step, bytes[0]);
    vd_buffer_put(&draft->steps, &step, sizeof step);
    draft->added = 0;
}

bool vcd_draft_can_reach(const vcd_draft *draft, const vd_instruction *copy)
{
    const uint64_t start = vd_min64(draft->segment_start, copy->address);
    const uint64_t end = vd_max64(draft->segment_end, copy->address + copy->length);
    return draft->segment_end == 0 || end - start <= INT32_MAX - VCD_LARGEST_DRAFT;
}

void vcd_draft_next(vcd_draft *draft)
{
    *draft = (vcd_draft){
        .position = draft->position + draft->size, .steps = draft->steps, .data = draft->data};
    draft->steps.size = 0;
    draft->data.size = 0;
}

void vcd_draft_free(vcd_draft *draft)
{
    vd_buffer_free(&draft->steps);
    vd_buffer_free(&draft->data);
}
