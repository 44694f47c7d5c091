#include "container/dir/header.h"

#include "base/hash.h"
#include "container/dir/attributes.h"
#include "container/dir/coding.h"
#include "container/dir/dir.h"
#include "container/dir/model.h"

#define VERSION_NUMBER 1
#define CHECKSUM_SIZE 4
#define LONGEST_FIELDS (VD_TREE_MAGIC_SIZE + 1 + 6 * VD_VARINT_MAX + 2 * VDIFF_HASH_SIZE)
#define BUFFERS (VD_MIB / 2)

/* The required features are the kinds of attribute carried and, above them, the privileges. */
#define PRIVILEGE_SHIFT 2
#define CARRIED_FEATURES 0x0FU
#define PRIVILEGE_FEATURES 0x30U
_Static_assert(VDIFF_PRESERVE_TIMES == 1 && VDIFF_PRESERVE_LINKS == 2 &&
                   VDIFF_PRESERVE_XATTRS == 4 && VDIFF_PRESERVE_SETUID == 8,
               "the format fixes these values");

/* A manifest is padded to this size, so that a short patch cannot ask for much time or memory. */
static uint64_t least_stored_size(const vd_tree_header *header)
{
    return header->node_count / 64 + header->text_size / 1024;
}

void vd_tree_header_free(vd_tree_header *header)
{
    vd_buffer_free(&header->stored);
}

vdiff_status vd_tree_header_pack(vdiff_context *context, vd_manifest *manifest,
                                 vd_tree_header *header)
{
    header->carried = manifest->carried;
    header->privileges = vd_manifest_privileges(manifest);
    header->node_count = vd_node_count(manifest);
    header->text_size = manifest->text.size;
    VD_TRY(vd_manifest_encode(context, manifest, &header->stored));
    for (uint64_t size = header->stored.size; size < least_stored_size(header); size++)
        vd_buffer_put_byte(&header->stored, 0);
    return vd_buffer_status(&header->stored);
}

vdiff_status vd_tree_header_write(vd_tree_header *header, vdiff_output *patch)
{
    vd_buffer front = {0};
    vd_buffer_put(&front, VD_TREE_MAGIC, VD_TREE_MAGIC_SIZE);
    vd_buffer_put_byte(&front, VERSION_NUMBER);
    vd_buffer_put_varint(&front, header->carried | header->privileges << PRIVILEGE_SHIFT);
    for (vd_side side = VD_OLD; side <= VD_NEW; side++) {
        vd_buffer_put_varint(&front, header->trees[side].size);
        vd_buffer_put(&front, header->trees[side].hash, VDIFF_HASH_SIZE);
    }
    vd_buffer_put_varint(&front, header->node_count);
    vd_buffer_put_varint(&front, header->text_size);
    vd_buffer_put_varint(&front, header->stored.size);
    uint8_t checksum[CHECKSUM_SIZE];
    vd_store32(checksum, vd_checksum(header->stored.bytes, header->stored.size,
                                     vd_checksum(front.bytes, front.size, 0)));
    vd_buffer_put(&front, header->stored.bytes, header->stored.size);
    vd_buffer_put(&front, checksum, sizeof checksum);
    header->size = front.size;
    const vdiff_status status =
        front.failed ? VDIFF_ERROR_MEMORY : vd_output_write(patch, front.bytes, front.size);
    vd_buffer_free(&front);
    return status;
}

vdiff_status vd_tree_header_is_ahead(vd_reader *patch, bool *answer)
{
    const uint8_t *head;
    size_t size;
    VD_TRY(vd_reader_peek(patch, VD_TREE_MAGIC_SIZE, &head, &size));
    *answer = vd_is_tree_magic(head, size);
    return VDIFF_OK;
}

static vdiff_status unsupported(vdiff_context *context)
{
    return vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                   "this directory patch needs a later version of vpatch; upgrade it");
}

typedef struct framing {
    uint64_t features;
    uint64_t stored_size;
    uint32_t checksum; /* of the fields */
} framing;

static vdiff_status read_fields(vdiff_context *context, vd_reader *patch, vd_tree_header *header,
                                framing *frame)
{
    const uint8_t *bytes;
    size_t size;
    VD_TRY(vd_reader_peek(patch, LONGEST_FIELDS, &bytes, &size));
    vd_cursor cursor = vd_cursor_over(bytes, size);
    vd_cursor_take(&cursor, VD_TREE_MAGIC_SIZE);
    if (vd_cursor_byte(&cursor) != VERSION_NUMBER && !cursor.failed)
        return unsupported(context);
    frame->features = vd_cursor_varint(&cursor);
    for (vd_side side = VD_OLD; side <= VD_NEW; side++) {
        header->trees[side] = (vd_identity){.size = vd_cursor_varint(&cursor), .hashed = true};
        vd_cursor_copy(&cursor, header->trees[side].hash, VDIFF_HASH_SIZE);
    }
    header->node_count = vd_cursor_varint(&cursor);
    header->text_size = vd_cursor_varint(&cursor);
    frame->stored_size = vd_cursor_varint(&cursor);
    if (cursor.failed)
        return cursor.left == 0 ? vd_cut_short(context)
                                : vd_damaged(context, "a number is too long");
    frame->checksum = vd_checksum(bytes, size - cursor.left, 0);
    vd_reader_consume(patch, size - cursor.left);
    return VDIFF_OK;
}

static vdiff_status check_limits(vdiff_context *context, const vd_tree_header *header)
{
    if (header->node_count > VD_MAX_NODES || header->text_size > VD_MAX_TEXT ||
        header->trees[VD_OLD].size >= VD_MAX_TREE_SIZE ||
        header->trees[VD_NEW].size >= VD_MAX_TREE_SIZE)
        return vd_fail(context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                       "its trees are over the limits of %d paths, 1 GiB of names and 2^60 bytes",
                       VD_MAX_NODES);
    if (header->stored.size < least_stored_size(header))
        return vd_damaged(context, "it is too short for the paths that it claims");
    return VDIFF_OK;
}

vdiff_status vd_tree_header_read(vdiff_context *context, vd_reader *patch, vd_tree_header *header)
{
    const uint64_t start = patch->offset;
    framing frame;
    uint8_t checksum[CHECKSUM_SIZE];
    VD_TRY(read_fields(context, patch, header, &frame));
    if (frame.stored_size > 2 * (uint64_t)VD_MAX_TEXT)
        return vd_damaged(context, "its list of files has an impossible size");
    VD_TRY(vd_reader_append(patch, &header->stored, frame.stored_size));
    VD_TRY(vd_reader_read(patch, checksum, sizeof checksum));
    if (!vd_check_passes(vd_load32(checksum) ==
                         vd_checksum(header->stored.bytes, header->stored.size, frame.checksum)))
        return vd_damaged(context, "its list of files fails its checksum");
    header->size = patch->offset - start;
    if ((frame.features & ~(uint64_t)(CARRIED_FEATURES | PRIVILEGE_FEATURES)) != 0)
        return unsupported(context);
    header->carried = (unsigned)frame.features & CARRIED_FEATURES;
    header->privileges = ((unsigned)frame.features & PRIVILEGE_FEATURES) >> PRIVILEGE_SHIFT;
    return check_limits(context, header);
}

uint64_t vd_tree_header_memory(const vd_tree_header *header)
{
    return BUFFERS + header->stored.size +
           vd_manifest_memory(header->node_count, header->text_size) +
           vd_attributes_memory(header->carried, header->node_count);
}

uint64_t vd_tree_header_unpacking_memory(const vd_tree_header *header)
{
    return vd_model_memory(header->text_size);
}

static bool sizes_fit(const vd_manifest *manifest, vd_side side, uint64_t tree_size)
{
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        const uint64_t size = vd_entry_at(manifest, index, side)->size;
        if (size > tree_size)
            return false;
        tree_size -= size;
    }
    return true;
}

vdiff_status vd_tree_header_unpack(vdiff_context *context, const vd_tree_header *header,
                                   vd_manifest *manifest)
{
    manifest->carried = header->carried;
    VD_TRY(vd_manifest_decode(context, &header->stored, (uint32_t)header->node_count,
                              (size_t)header->text_size, manifest));
    /* Permission is given on the header's word. */
    if (vd_manifest_privileges(manifest) != header->privileges)
        return vd_damaged(context, "it misstates the privileges that it sets");
    for (vd_side side = VD_OLD; side <= VD_NEW; side++)
        if (!sizes_fit(manifest, side, header->trees[side].size))
            return vd_damaged(context, "the sizes of its files do not add up");
    return VDIFF_OK;
}

void vd_tree_header_set_facts(vd_facts *facts, const vd_tree_header *header)
{
    facts->format = VDIFF_FORMAT_NATIVE;
    facts->is_directory = 1;
    facts->verified = VDIFF_VERIFIED_OLD | VDIFF_VERIFIED_NEW;
    facts->old_version = header->trees[VD_OLD];
    facts->new_version = header->trees[VD_NEW];
    const uint64_t delta_memory = facts->apply_memory != VDIFF_UNKNOWN ? facts->apply_memory : 0;
    facts->apply_memory = vd_tree_header_memory(header) +
                          vd_max64(delta_memory, vd_tree_header_unpacking_memory(header));
    vd_fact_raise(&facts->needs_release,
                  header->carried != 0 ? VDIFF_RELEASE_1_1 : VDIFF_RELEASE_1_0);
    vd_fact_raise(&facts->temporary_space, 0);
    vd_count_stream(facts, "manifest", header->text_size, header->size);
}
