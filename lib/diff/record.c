#include "diff/record.h"

#include "base/hash.h"

#include <stdlib.h>

/* With more corrected bytes, the driver makes its usual, closer search. */
#define MOST_CORRECTED_IN_ONE_WALK 48

static void identify(const uint8_t *bytes, vd_identity *identity)
{
    vd_hash_bytes(bytes, (size_t)identity->size, identity->hash);
    identity->hashed = true;
}

vdiff_status vd_record_diff_try(vd_record_diff *record, const vd_strategy *strategy,
                                vd_writer_params *params)
{
    const uint64_t old_size = params->old_version->size;
    const uint64_t new_size = params->new_version->size;
    if (strategy->level.record.depth == 0 || vd_min64(old_size, new_size) == 0 ||
        vd_max64(old_size, new_size) > VD_LARGEST_RECORD)
        return VDIFF_OK;
    record->bytes = malloc(VD_SEGMENT_LEAD + 2 * (size_t)new_size);
    if (record->bytes == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_record_pair pair = {.cpu = params->context->cpu,
                           .new_bytes = record->bytes + VD_SEGMENT_LEAD,
                           .old_size = (uint32_t)old_size,
                           .new_size = (uint32_t)new_size,
                           .base = record->bytes + VD_SEGMENT_LEAD + new_size};
    vd_record_edits edits;
    VD_TRY(
        vd_input_view(params->old_version, 0, pair.old_size, &record->old_bytes, &pair.old_bytes));
    VD_TRY(vd_input_read_padded(params->new_version, -VD_SEGMENT_LEAD, record->bytes,
                                VD_SEGMENT_LEAD + pair.new_size));
    VD_TRY(vd_parse_record(&pair, &strategy->level.record, &record->instructions, &edits));
    if (edits.are_few)
        params->record_instructions = VD_ITEM_COUNT(&record->instructions, vd_instruction);
    if (!edits.are_few || edits.corrected > MOST_CORRECTED_IN_ONE_WALK)
        return VDIFF_OK;
    identify(pair.old_bytes, &params->facts->old_version);
    identify(pair.new_bytes, &params->facts->new_version);
    record->segment = (vd_segment){.size = pair.new_size,
                                   .target = pair.new_bytes,
                                   .base = pair.base,
                                   .instructions = VD_ITEMS(&record->instructions, vd_instruction),
                                   .count = VD_ITEM_COUNT(&record->instructions, vd_instruction)};
    return VDIFF_OK;
}

void vd_record_diff_free(vd_record_diff *record)
{
    free(record->bytes);
    vd_region_free(&record->old_bytes);
    vd_buffer_free(&record->instructions);
}
