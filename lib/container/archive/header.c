#include "container/archive/header.h"

#include "codec/deflate/deflate.h"
#include "container/archive/rebuild.h"
#include "container/archive/xz.h"
#include "format/native/frame.h"

#define CHUNK_BITS 16
#define LAYER_COUNT_BITS 3
/* Small enough that all of a header's sizes can be added up. */
#define SIZE_BITS 56

static void put_layer(vd_buffer *fields, const vd_layer_header *layer)
{
    vd_buffer_put_varint(fields, layer->old_size);
    vd_buffer_put_varint(fields, vd_zigzag(layer->new_size - layer->old_size));
    vd_buffer_put_varint(fields, layer->old_size - layer->stored_size);
    vd_buffer_put_varint(fields, layer->steps_size);
    vd_buffer_put_varint(fields, layer->corrections_size);
    vd_buffer_put_varint(fields, layer->table_size);
    vd_buffer_put_byte(fields, (uint8_t)(layer->xz_dictionary << 1 | layer->inflates));
}

vdiff_status vd_archive_write_header(vdiff_output *patch, const vd_archive_header *header,
                                     uint32_t *check)
{
    vd_buffer fields = {0};
    vd_buffer_put_varint(&fields, VD_FEATURE_ARCHIVE);
    vd_buffer_put_varint(&fields, header->old_version.size);
    vd_buffer_put_varint(&fields, vd_zigzag(header->new_version.size - header->old_version.size));
    vd_buffer_put(&fields, header->old_version.hash, VDIFF_HASH_SIZE);
    vd_buffer_put(&fields, header->new_version.hash, VDIFF_HASH_SIZE);
    vd_buffer_put_byte(&fields,
                       (uint8_t)(header->whole.packing << LAYER_COUNT_BITS | header->layer_count));
    if (header->whole.packing != VD_PACKING_NONE) {
        vd_buffer_put_byte(&fields, (uint8_t)header->whole.window_bits);
        vd_buffer_put_varint(&fields, header->whole.size);
    }
    for (unsigned i = 0; i < header->layer_count; i++)
        put_layer(&fields, &header->layers[i]);
    vd_buffer_put_varint(&fields, header->xz_uses);
    if (header->xz_uses != 0) {
        uint8_t probe[4];
        vd_store32(probe, header->xz_probe);
        vd_buffer_put(&fields, probe, sizeof probe);
    }
    const vdiff_status status = vd_native_write_fields(patch, &fields, check);
    vd_buffer_free(&fields);
    return status;
}

vdiff_status vd_archive_write_plan(vdiff_output *patch, vdiff_input *plan, uint32_t check)
{
    vd_buffer chunk = {0};
    vdiff_status status =
        vd_buffer_reserve(&chunk, 1 << CHUNK_BITS) ? VDIFF_OK : VDIFF_ERROR_MEMORY;
    for (uint64_t offset = 0; status == VDIFF_OK && offset < plan->size; offset += chunk.size) {
        chunk.size = vd_min_size(plan->size - offset, 1 << CHUNK_BITS);
        status = vd_input_read_at(plan, offset, chunk.bytes, chunk.size);
        if (status == VDIFF_OK)
            status = vd_native_write_chunk(patch, VD_CHUNK_BLOCK, &chunk, &check);
    }
    vd_buffer_free(&chunk);
    return status;
}

/* Fails the cursor if a number is over `most`. */
static uint64_t at_most(vd_cursor *fields, uint64_t number, uint64_t most)
{
    fields->failed |= number > most;
    return number > most ? 0 : number;
}

static uint64_t as_size(vd_cursor *fields, uint64_t number)
{
    return at_most(fields, number, (UINT64_C(1) << SIZE_BITS) - 1);
}

/* A layer cannot borrow more than its input has, so the limit on output bounds every size. */
static void take_layer(vd_cursor *fields, uint64_t input_size, vd_layer_header *layer)
{
    layer->old_size = as_size(fields, vd_cursor_varint(fields));
    layer->new_size = as_size(fields, layer->old_size + vd_unzigzag(vd_cursor_varint(fields)));
    layer->stored_size = layer->old_size - at_most(fields, vd_cursor_varint(fields),
                                                   vd_min64(layer->old_size, input_size));
    layer->steps_size = at_most(fields, vd_cursor_varint(fields), VD_LONGEST_STEPS);
    layer->corrections_size = as_size(fields, vd_cursor_varint(fields));
    layer->table_size = at_most(fields, vd_cursor_varint(fields), VD_ZIP_LARGEST_TABLE);
    const unsigned uses = vd_cursor_byte(fields);
    layer->inflates = uses & 1;
    layer->xz_dictionary = (unsigned)at_most(fields, uses >> 1, 1 + VD_XZ_LARGEST_DICTIONARY);
}

static void take_fields(vd_cursor *fields, vd_archive_header *header)
{
    vd_identity *const old_version = &header->old_version;
    vd_identity *const new_version = &header->new_version;
    old_version->size = as_size(fields, vd_cursor_varint(fields));
    new_version->size = as_size(fields, old_version->size + vd_unzigzag(vd_cursor_varint(fields)));
    vd_cursor_copy(fields, old_version->hash, VDIFF_HASH_SIZE);
    vd_cursor_copy(fields, new_version->hash, VDIFF_HASH_SIZE);
    old_version->hashed = new_version->hashed = true;
    const unsigned shape = vd_cursor_byte(fields);
    header->layer_count =
        (unsigned)at_most(fields, shape & ((1U << LAYER_COUNT_BITS) - 1), VD_MOST_LAYERS);
    header->whole.packing =
        (vd_packing)at_most(fields, shape >> LAYER_COUNT_BITS, VD_PACKING_BZIP2);
    if (header->whole.packing != VD_PACKING_NONE) {
        header->whole.window_bits =
            (unsigned)at_most(fields, vd_cursor_byte(fields), VD_MOST_WINDOW_BITS);
        fields->failed |= header->whole.window_bits < VD_LEAST_WINDOW_BITS;
        header->whole.size = as_size(fields, vd_cursor_varint(fields));
    }
    for (unsigned i = 0; i < header->layer_count; i++)
        take_layer(fields, vd_archive_old_size(header, i), &header->layers[i]);
    header->xz_uses =
        (unsigned)at_most(fields, vd_cursor_varint(fields), (1U << VD_XZ_USE_BITS) - 1);
    if (header->xz_uses != 0) {
        uint8_t probe[4];
        vd_cursor_copy(fields, probe, sizeof probe);
        header->xz_probe = vd_load32(probe);
    }
}

vdiff_status vd_archive_read_header(vd_reader *patch, vd_archive_header *header, vd_facts *facts,
                                    uint32_t *check)
{
    uint8_t storage[VD_NATIVE_LONGEST_FIELDS];
    vd_cursor fields;
    unsigned features;
    VD_TRY(vd_native_read_fields(patch, VD_FEATURE_ARCHIVE, facts, storage, &fields, &features,
                                 check));
    *header = (vd_archive_header){0};
    take_fields(&fields, header);
    return fields.failed ? vd_damaged(patch->input->context, "its header is malformed") : VDIFF_OK;
}

static vdiff_status read_chunks(vd_reader *patch, uint64_t left, uint32_t check, vd_buffer *chunk,
                                vd_store *plan)
{
    const vd_native_bounds bounds = {.block_bits = CHUNK_BITS};
    for (vd_chunk_kind kind; left > 0; left -= chunk->size) {
        VD_TRY(vd_native_read_chunk(patch, &bounds, &kind, chunk, &check));
        if (kind != VD_CHUNK_BLOCK || chunk->size != vd_min64(left, 1 << CHUNK_BITS))
            return vd_damaged(patch->input->context, "a chunk has the wrong size");
        if (plan != NULL)
            VD_TRY(vd_store_write(plan, chunk->bytes, chunk->size));
    }
    return plan != NULL ? vd_store_finish(plan) : VDIFF_OK;
}

vdiff_status vd_archive_read_plan(vd_reader *patch, const vd_archive_header *header, uint32_t check,
                                  vd_store *plan)
{
    vd_buffer chunk = {0};
    const vdiff_status status =
        read_chunks(patch, vd_archive_plan_size(header), check, &chunk, plan);
    vd_buffer_free(&chunk);
    return status;
}

uint64_t vd_archive_old_size(const vd_archive_header *header, unsigned index)
{
    if (index > 0)
        return header->layers[index - 1].old_size;
    return header->whole.packing != VD_PACKING_NONE ? header->whole.size : header->old_version.size;
}

uint64_t vd_archive_new_size(const vd_archive_header *header, unsigned index)
{
    return index > 0 ? header->layers[index - 1].new_size : header->new_version.size;
}

uint64_t vd_archive_plan_size(const vd_archive_header *header)
{
    uint64_t size = 0;
    for (unsigned i = 0; i < header->layer_count; i++)
        size += header->layers[i].steps_size + header->layers[i].corrections_size;
    return size;
}

uint64_t vd_archive_stored_size(const vd_archive_header *header)
{
    uint64_t size = vd_archive_plan_size(header) + header->whole.size;
    for (unsigned i = 0; i < header->layer_count; i++)
        size += header->layers[i].stored_size;
    return size;
}

uint64_t vd_layer_memory(const vd_layer_header *layer)
{
    return VD_LAYER_MEMORY + layer->steps_size + layer->table_size +
           (layer->inflates ? VD_DEFLATE_MEMORY(1) : 0);
}

uint64_t vd_archive_memory(const vd_archive_header *header)
{
    uint64_t memory = VD_ARCHIVE_LEAST_ROOM;
    for (unsigned i = 0; i < header->layer_count; i++)
        memory += vd_layer_memory(&header->layers[i]);
    return memory;
}

void vd_archive_wrap_facts(const vd_archive_header *header, vd_facts *facts)
{
    const uint64_t stored = vd_archive_stored_size(header);
    vd_fact_raise(&facts->apply_memory, 0);
    vd_fact_raise(&facts->temporary_space, 0);
    vd_fact_raise(&facts->needs_release, vd_native_release_for(VD_FEATURE_ARCHIVE));
    facts->format = VDIFF_FORMAT_NATIVE;
    facts->is_directory = 0;
    facts->verified = VDIFF_VERIFIED_OLD | VDIFF_VERIFIED_NEW;
    facts->old_version = header->old_version;
    facts->new_version = header->new_version;
    facts->in_place_spare = VDIFF_UNKNOWN;
    facts->temporary_space += stored > VD_ARCHIVE_LEAST_ROOM ? stored : 0;
    facts->apply_memory += vd_archive_memory(header);
    for (unsigned i = 0; i < header->layer_count; i++) {
        const vd_layer_header *const layer = &header->layers[i];
        if (layer->xz_dictionary > 0)
            facts->apply_memory += vd_xz_memory(header->xz_uses, layer->xz_dictionary - 1);
        vd_count_stream(facts, "archive steps", VDIFF_UNKNOWN, layer->steps_size);
        vd_count_stream(facts, "deflate corrections", VDIFF_UNKNOWN, layer->corrections_size);
    }
    /* A whole OLD is decoded before the rest is allocated. */
    vd_fact_raise(&facts->apply_memory, vd_whole_memory(&header->whole) + 6 * VD_MIB);
}
