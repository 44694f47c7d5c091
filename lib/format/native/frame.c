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
#define LARGEST_LOOKBACK (2 * VD_MIB)

static const uint8_t magic[] = {0x89, 'V', 'D', 'F'};

uint64_t vd_native_history(const vd_native_bounds *bounds)
{
    return vd_max64(UINT64_C(1) << bounds->history_bits, VD_PRIMING_LEAD + VD_LONGEST_PRIMING);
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

bool vd_native_is_archive(const uint8_t *head, size_t size)
{
    return size > LEAD_SIZE && vd_native_recognises(head, size) &&
           head[sizeof magic] == VERSION_NUMBER && head[LEAD_SIZE - 1] > 0 &&
           (head[LEAD_SIZE] & VD_FEATURE_ARCHIVE) != 0;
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

vdiff_release vd_native_release_for(unsigned features)
{
    return features == 0 ? VDIFF_RELEASE_1_0 : VDIFF_RELEASE_1_1;
}

vdiff_status vd_native_write_fields(vdiff_output *patch, const vd_buffer *fields, uint32_t *check)
{
    uint8_t header[LEAD_SIZE + VD_NATIVE_LONGEST_FIELDS + CHECK_SIZE];
    const size_t size = LEAD_SIZE + fields->size;
    VD_TRY(vd_buffer_status(fields));
    if (fields->size > VD_NATIVE_LONGEST_FIELDS)
        return VDIFF_ERROR_LIMIT;
    memcpy(header, magic, sizeof magic);
    header[sizeof magic] = VERSION_NUMBER;
    header[LEAD_SIZE - 1] = (uint8_t)fields->size;
    memcpy(header + LEAD_SIZE, fields->bytes, fields->size);
    *check = vd_checksum(header, size, 0);
    vd_store32(header + size, *check);
    return vd_output_write(patch, header, size + CHECK_SIZE);
}

vdiff_status vd_native_read_fields(vd_reader *patch, unsigned known, vd_facts *facts,
                                   uint8_t storage[VD_NATIVE_LONGEST_FIELDS], vd_cursor *fields,
                                   unsigned *features, uint32_t *check)
{
    vdiff_context *const context = patch->input->context;
    uint8_t header[LEAD_SIZE + VD_NATIVE_LONGEST_FIELDS];
    VD_TRY(vd_reader_read(patch, header, LEAD_SIZE));
    if (header[sizeof magic] != VERSION_NUMBER)
        return vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                       "it is in format version %u, and this version reads %u; upgrade vpatch",
                       header[sizeof magic], VERSION_NUMBER);
    const size_t size = header[LEAD_SIZE - 1];
    VD_TRY(vd_reader_read(patch, header + LEAD_SIZE, size));
    *check = vd_checksum(header, LEAD_SIZE + size, 0);
    VD_TRY(read_check(patch, *check));
    memcpy(storage, header + LEAD_SIZE, size);
    *fields = vd_cursor_over(storage, size);
    const uint64_t required = vd_cursor_varint(fields);
    if ((required & ~(uint64_t)known) != 0)
        return vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                       "it needs features (0x%" PRIx64 ") that this version lacks; upgrade vpatch",
                       required & ~(uint64_t)known);
    *features = (unsigned)required;
    vd_fact_raise(&facts->needs_release, vd_native_release_for(*features));
    return VDIFF_OK;
}

vdiff_status vd_native_write_header(vdiff_output *patch, const vd_facts *facts,
                                    const vd_native_bounds *bounds, uint32_t *check)
{
    const unsigned packed = bounds->history_bits | bounds->block_bits << 5 |
                            bounds->model_bits << 10 | (unsigned)bounds->shift_maps << 15;
    uint8_t storage[VD_NATIVE_LONGEST_FIELDS];
    vd_buffer fields = {.bytes = storage, .capacity = sizeof storage};
    vd_buffer_put_varint(&fields, bounds->features);
    vd_buffer_put_varint(&fields, facts->old_version.size);
    vd_buffer_put_varint(&fields, vd_zigzag(facts->new_version.size - facts->old_version.size));
    vd_buffer_put(&fields, facts->old_version.hash, VDIFF_HASH_SIZE);
    vd_buffer_put(&fields, facts->new_version.hash, VDIFF_HASH_SIZE);
    vd_buffer_put_byte(&fields, (uint8_t)packed);
    vd_buffer_put_byte(&fields, (uint8_t)(packed >> 8));
    if (facts->in_place_spare != VDIFF_UNKNOWN)
        vd_buffer_put_varint(&fields, facts->in_place_spare);
    return vd_native_write_fields(patch, &fields, check);
}

static void take_hash(vd_cursor *fields, vd_identity *identity)
{
    vd_cursor_copy(fields, identity->hash, VDIFF_HASH_SIZE);
    identity->hashed = !fields->failed;
}

/* Later versions may add fields, which this one can ignore unless a feature bit says otherwise. */
vdiff_status vd_native_read_header(vd_reader *patch, vd_facts *facts, vd_native_bounds *bounds,
                                   uint32_t *check)
{
    uint8_t storage[VD_NATIVE_LONGEST_FIELDS];
    vd_cursor fields;
    unsigned features;
    vd_identity old_version = {0};
    vd_identity new_version = {0};
    VD_TRY(
        vd_native_read_fields(patch, VD_DELTA_FEATURES, facts, storage, &fields, &features, check));
    old_version.size = vd_cursor_varint(&fields);
    new_version.size = old_version.size + vd_unzigzag(vd_cursor_varint(&fields));
    take_hash(&fields, &old_version);
    take_hash(&fields, &new_version);
    unsigned packed = vd_cursor_byte(&fields);
    packed |= (unsigned)vd_cursor_byte(&fields) << 8;
    *bounds = (vd_native_bounds){.history_bits = packed & 31,
                                 .block_bits = (packed >> 5) & 31,
                                 .model_bits = (packed >> 10) & 31,
                                 .shift_maps = packed >> 15,
                                 .features = features};
    if (fields.failed || (old_version.size | new_version.size) >> 62 != 0 ||
        (bounds->model_bits != 0 && bounds->model_bits < VD_NATIVE_LEAST_BITS))
        return vd_damaged(patch->input->context, "its header is malformed");
    facts->old_version = old_version;
    facts->new_version = new_version;
    const uint64_t spare = vd_cursor_varint(&fields);
    if (!fields.failed)
        facts->in_place_spare = spare;
    return VDIFF_OK;
}

uint64_t vd_native_chunk_size(size_t payload_size)
{
    return (vd_bit_width(payload_size) + KIND_BITS + 6) / 7 + (uint64_t)payload_size + CHECK_SIZE;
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

/* 0 if the header allows no chunk of this kind. */
static uint64_t largest_payload(const vd_native_bounds *bounds, vd_chunk_kind kind)
{
    switch (kind) {
    case VD_CHUNK_BLOCK:
        return (UINT64_C(1) << bounds->block_bits) + VD_BLOCK_OVERHEAD;
    case VD_CHUNK_SHIFT_MAP:
        return bounds->shift_maps ? VD_SHIFT_MAX_STORED : 0;
    case VD_CHUNK_LOOKBACK:
        return (bounds->features & VD_LOOKBACK_FEATURES) != 0 ? LARGEST_LOOKBACK : 0;
    case VD_CHUNK_HASH:
        return (bounds->features & VD_FEATURE_HASHES) != 0 ? 2 * VD_VARINT_MAX : 0;
    }
    return 0;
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
    *kind = (vd_chunk_kind)(number & ((1U << KIND_BITS) - 1));
    const uint64_t largest = largest_payload(bounds, *kind);
    if (cursor.failed || largest == 0 || number >> KIND_BITS > largest)
        return vd_damaged(context, "a chunk's header is malformed");
    payload->size = 0;
    VD_TRY(vd_reader_append(patch, payload, number >> KIND_BITS));
    *check = vd_checksum(payload->bytes, payload->size, vd_checksum(lead, lead_size, *check));
    return read_check(patch, *check);
}
