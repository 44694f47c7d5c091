#include "format/vcdiff/encoder.h"

#include "format/vcdiff/code_table.h"

/* How many copies on each side of one are searched for its distance. */
#define NEIGHBOURS 16

typedef struct encoder {
    const vcd_draft *draft;
    bool for_lzma;
    vd_buffer *instructions;
    vd_buffer *addresses;
    vcd_addresses cache;
    /* The opcode that a one-byte add would turn the last one into, or VCD_UNPAIRED. */
    uint8_t pending_pair;
} encoder;

static void put_opcode(encoder *self, uint8_t opcode, bool has_size, uint64_t size)
{
    vd_buffer_put_byte(self->instructions, opcode);
    if (!has_size)
        vcd_put_integer(self->instructions, size);
    self->pending_pair = VCD_UNPAIRED;
}

static bool joins_last_copy(const encoder *self, uint32_t added)
{
    return added == 1 && self->pending_pair != VCD_UNPAIRED && !self->instructions->failed;
}

static void put_add(encoder *self, uint32_t added)
{
    if (joins_last_copy(self, added))
        self->instructions->bytes[self->instructions->size - 1] = self->pending_pair;
    else if (added > 0)
        put_opcode(self, vcd_add_opcode(added), vcd_table_has_add(added), added);
}

static void put_copy(encoder *self, const vcd_step *step, vcd_spelling address)
{
    const uint8_t pair = vcd_add_copy_opcode(step->added, step->length, address.mode);
    if (pair != VCD_UNPAIRED && !joins_last_copy(self, step->added)) {
        put_opcode(self, pair, true, 0);
    } else {
        put_add(self, step->added);
        put_opcode(self, vcd_copy_opcode(step->length, address.mode),
                   vcd_table_has_copy(step->length), step->length);
        self->pending_pair = vcd_copy_add_opcode(step->length, address.mode, 1);
    }
    if (address.mode >= VCD_MODE_SAME)
        vd_buffer_put_byte(self->addresses, (uint8_t)address.value);
    else
        vcd_put_integer(self->addresses, address.value);
}

/* A copy's address within the window's own numbering. */
static uint64_t address_of(const vcd_draft *draft, const vcd_step *step)
{
    if (step->kind == VDIFF_COPY_SOURCE)
        return step->address - draft->segment_start;
    return step->address - draft->position + draft->segment_end - draft->segment_start;
}

static bool lies_back(const vcd_draft *draft, const vcd_step *step, uint64_t here,
                      uint64_t distance)
{
    return step->kind != VDIFF_RUN && here - address_of(draft, step) == distance;
}

/* Whether a copy just before or after `step` lies the same distance back. */
static bool is_repeated(const vcd_draft *draft, const vcd_step *step, uint64_t here)
{
    const vcd_step *const first = VD_ITEMS(&draft->steps, vcd_step);
    const vcd_step *const end = first + VD_ITEM_COUNT(&draft->steps, vcd_step);
    const uint64_t distance = here - address_of(draft, step);
    uint64_t there = here;
    for (const vcd_step *other = step; other > first && step - other < NEIGHBOURS; other--) {
        there -= other->added + other[-1].length;
        if (lies_back(draft, other - 1, there, distance))
            return true;
    }
    there = here;
    for (const vcd_step *other = step + 1; other < end && other - step <= NEIGHBOURS; other++) {
        there += other[-1].length + other->added;
        if (lies_back(draft, other, there, distance))
            return true;
    }
    return false;
}

/* Along one diagonal the distance back is constant. It takes more bytes than a step on from the
 * last address, but LZMA reduces its repeats to almost nothing. */
static vcd_spelling spell(const encoder *self, const vcd_step *step, uint64_t here)
{
    const uint64_t address = address_of(self->draft, step);
    if (self->for_lzma && is_repeated(self->draft, step, here))
        return vcd_spell(VCD_MODE_HERE, here - address);
    return vcd_spell_shortest(self->cache.near, vcd_in_same(&self->cache, address), address, here);
}

vdiff_status vcd_encode_window(const vcd_draft *draft, bool for_lzma, vd_buffer *instructions,
                               vd_buffer *addresses)
{
    encoder self = {
        .draft = draft, .for_lzma = for_lzma, .instructions = instructions, .addresses = addresses};
    uint64_t here = draft->segment_end - draft->segment_start;
    instructions->size = 0;
    addresses->size = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(&draft->steps, vcd_step); i++) {
        const vcd_step *const step = &VD_ITEMS(&draft->steps, vcd_step)[i];
        here += step->added;
        if (step->kind == VDIFF_RUN) {
            put_add(&self, step->added);
            put_opcode(&self, VCD_RUN_OPCODE, false, step->length);
        } else {
            put_copy(&self, step, spell(&self, step, here));
            vcd_addresses_note(&self.cache, address_of(draft, step));
        }
        here += step->length;
    }
    put_add(&self, draft->added);
    VD_TRY(vd_buffer_status(instructions));
    return vd_buffer_status(addresses);
}
