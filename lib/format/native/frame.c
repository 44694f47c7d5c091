#include "format/native/frame.h"

#include "base/hash.h"
#include "format/native/literal_model.h"
#include "shift/shift.h"

#include <inttypes.h>

#define VERSION_NUMBER 1
#define LEAD_SIZE 6 /* the magic, the version, and the size of the fields */
#define CHECK_SIZE 4
#define KIND_BITS 2
#define MODEL_STATE_MEMORY VD_MIB

static const uint8_t magic[] = {0x89, 'V', 'D', 'F'};

uint64_t vd_native_history(const vd_native_bounds *bounds)
{
    return vd_max64(UINT64_C(1) << bounds->history_bits, VD_LESSON_LEAD + VD_LONGEST_LESSON);
}

uint64_t vd_native_reader_memory(const vd_native_bounds *bounds)
{
    /* A block as stored and unpacked; with models there is also xz, which needs it a third time. */
    const uint64_t block = (UINT64_C(1) << bounds->block_bits) + VD_BLOCK_OVERHEAD;
    const uint64_t models = bounds->model_bits > 0
                                ? block + (UINT64_C(2) << bounds->model_bits) + MODEL_STATE_MEMORY
                                : 0;
    return 2 * block + models +
           (bounds->shift_maps ? VD_SHIFT_MAX_STORED + VD_SHIFT_MAX_MEMORY : 0);
}

bool vd_native_recognises(const uint8_t *head, size_t size)
{
    return size > 0 && memcmp(head, magic, vd_min_size(size, sizeof magic)) == 0;
}

static vdiff_status write_check(vdiff_output *patch, uint32_t check)
{
    uint8_t bytes[CHECK_SIZE];
    vd_store32(bytes, check);
    return vd_output_write(patch, bytes, sizeof bytes);
}

static vdiff_status read_check(vd_reader *patch, uint32_t expected)
{
    uint8_t bytes[CHECK_SIZE];
    VD_TRY(vd_reader_read(patch, bytes, sizeof bytes));
    if (!vd_check_passes(vd_load32(bytes) == expected))
        return vd_damaged(patch->input->context, "a checksum does not match");
    return VDIFF_OK;
}

vdiff_status vd_native_write_header(vdiff_output *patch, const vd_facts *facts,
                                    const vd_native_bounds *bounds, uint32_t *check)
{
    const unsigned packed = bounds->history_bits | bounds->block_bits << 5 |
                            bounds->model_bits << 10 | (unsigned)bounds->shift_maps << 15;
    vd_buffer header = {0};
    vd_buffer_put(&header, magic, sizeof magic);
    vd_buffer_put_byte(&header, VERSION_NUMBER);
    vd_buffer_put_byte(&header, 0);
    vd_buffer_put_varint(&header, 0); /* no required features */
    vd_buffer_put_varint(&header, facts->old_version.size);
    vd_buffer_put_varint(&header, vd_zigzag(facts->new_version.size - facts->old_version.size));
    vd_buffer_put(&header, facts->old_version.hash, VDIFF_HASH_SIZE);
    vd_buffer_put(&header, facts->new_version.hash, VDIFF_HASH_SIZE);
    vd_buffer_put_byte(&header, (uint8_t)packed);
    vd_buffer_put_byte(&header, (uint8_t)(packed >> 8));
    vdiff_status status = vd_buffer_status(&header);
    if (status == VDIFF_OK) {
        header.bytes[LEAD_SIZE - 1] = (uint8_t)(header.size - LEAD_SIZE);
        *check = vd_checksum(header.bytes, header.size, 0);
        status = vd_output_write(patch, header.bytes, header.size);
    }
    vd_buffer_free(&header);
    return status == VDIFF_OK ? write_check(patch, *check) : status;
}

static void take_hash(vd_cursor *fields, vd_identity *identity)
{
    vd_cursor_copy(fields, identity->hash, VDIFF_HASH_SIZE);
    identity->hashed = !fields->failed;
}

/* Later versions may add fields, which this one can ignore unless a feature bit says otherwise. */
static vdiff_status parse_fields(vdiff_context *context, vd_cursor fields, vd_facts *facts,
                                 vd_native_bounds *bounds)
{
    vd_identity old_version = {0};
    vd_identity new_version = {0};
    const uint64_t features = vd_cursor_varint(&fields);
    if (features != 0)
        return vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                       "it needs features (0x%" PRIx64 ") that this version lacks; upgrade vpatch",
                       features);
    old_version.size = vd_cursor_varint(&fields);
    new_version.size = old_version.size + vd_unzigzag(vd_cursor_varint(&fields));
    take_hash(&fields, &old_version);
    take_hash(&fields, &new_version);
    unsigned packed = vd_cursor_byte(&fields);
    packed |= (unsigned)vd_cursor_byte(&fields) << 8;
    *bounds =
        (vd_native_bounds){packed & 31, (packed >> 5) & 31, (packed >> 10) & 31, packed >> 15};
    if (fields.failed || (old_version.size | new_version.size) >> 62 != 0 ||
        (bounds->model_bits != 0 && bounds->model_bits < VD_NATIVE_LEAST_BITS))
        return vd_damaged(context, "its header is malformed");
    facts->old_version = old_version;
    facts->new_version = new_version;
    return VDIFF_OK;
}

vdiff_status vd_native_read_header(vd_reader *patch, vd_facts *facts, vd_native_bounds *bounds,
                                   uint32_t *check)
{
    vdiff_context *const context = patch->input->context;
    uint8_t header[LEAD_SIZE + UINT8_MAX];
    VD_TRY(vd_reader_read(patch, header, LEAD_SIZE));
    if (header[sizeof magic] != VERSION_NUMBER)
        return vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                       "it is in format version %u, and this version reads %u; upgrade vpatch",
                       header[sizeof magic], VERSION_NUMBER);
    const size_t size = header[LEAD_SIZE - 1];
    VD_TRY(vd_reader_read(patch, header + LEAD_SIZE, size));
    *check = vd_checksum(header, LEAD_SIZE + size, 0);
    VD_TRY(read_check(patch, *check));
    return parse_fields(context, vd_cursor_over(header + LEAD_SIZE, size), facts, bounds);
}

vdiff_status vd_native_write_chunk(vdiff_output *patch, vd_chunk_kind kind,
                                   const vd_buffer *payload, uint32_t *check)
{
    uint8_t bytes[VD_VARINT_MAX];
    vd_buffer lead = {.bytes = bytes, .capacity = sizeof bytes};
    VD_TRY(vd_buffer_status(payload));
    vd_buffer_put_varint(&lead, (uint64_t)payload->size << KIND_BITS | kind);
    *check = vd_checksum(payload->bytes, payload->size, vd_checksum(bytes, lead.size, *check));
    VD_TRY(vd_output_write(patch, bytes, lead.size));
    VD_TRY(vd_output_write(patch, payload->bytes, payload->size));
    return write_check(patch, *check);
}

vdiff_status vd_native_read_chunk(vd_reader *patch, const vd_native_bounds *bounds,
                                  vd_chunk_kind *kind, vd_buffer *payload, uint32_t *check)
{
    vdiff_context *const context = patch->input->context;
    uint8_t lead[VD_VARINT_MAX];
    size_t lead_size = 0;
    do
        VD_TRY(vd_reader_read(patch, &lead[lead_size], 1));
    while (lead[lead_size++] >= 0x80 && lead_size < sizeof lead);
    vd_cursor cursor = vd_cursor_over(lead, lead_size);
    const uint64_t number = vd_cursor_varint(&cursor);
    const uint64_t kind_number = number & ((1U << KIND_BITS) - 1);
    *kind = kind_number == VD_CHUNK_BLOCK ? VD_CHUNK_BLOCK : VD_CHUNK_SHIFT_MAP;
    const uint64_t largest = *kind == VD_CHUNK_BLOCK
                                 ? (UINT64_C(1) << bounds->block_bits) + VD_BLOCK_OVERHEAD
                                 : VD_SHIFT_MAX_STORED;
    if (cursor.failed || kind_number > VD_CHUNK_SHIFT_MAP || number >> KIND_BITS > largest ||
        (*kind == VD_CHUNK_SHIFT_MAP && !bounds->shift_maps))
        return vd_damaged(context, "a chunk's header is malformed");
    payload->size = 0;
    VD_TRY(vd_reader_append(patch, payload, number >> KIND_BITS));
    *check = vd_checksum(payload->bytes, payload->size, vd_checksum(lead, lead_size, *check));
    return read_check(patch, *check);
}
