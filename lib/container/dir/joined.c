#include "container/dir/joined.h"

/* Brings a file's descriptor to the front. */
static vdiff_status use_file(vd_joined *joined, uint32_t node, const char *path)
{
    size_t at = 0;
    while (at < joined->file_count && joined->files[at].node != node)
        at++;
    if (at == joined->file_count) {
        if (at == VD_JOINED_OPEN_FILES)
            (void)vd_file_close(joined->files[at = --joined->file_count].fd);
        VD_TRY(vd_tree_open_file(joined->inventory->tree, path, &joined->files[at].fd));
        joined->files[joined->file_count++].node = node;
    }
    const vd_open_file used = joined->files[at];
    memmove(joined->files + 1, joined->files, at * sizeof used);
    joined->files[0] = used;
    return VDIFF_OK;
}

static const vd_member *first_member_ending_after(const vd_layout *layout, uint64_t offset)
{
    size_t low = 0;
    for (size_t high = layout->count - 1; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (layout->members[middle].start + layout->members[middle].size > offset)
            high = middle;
        else
            low = middle + 1;
    }
    return &layout->members[low];
}

static vdiff_status read_member(vd_joined *joined, uint32_t node, uint64_t offset, uint8_t *bytes,
                                size_t size)
{
    const vd_inventory *const inventory = joined->inventory;
    vd_path path;
    if (inventory->contents[node].finding == VD_EXCUSED) {
        memset(bytes, 0, size);
        if (offset == 0 && node == joined->layout.members[0].node)
            bytes[0] = inventory->manifest->first_byte;
        return VDIFF_OK;
    }
    VD_TRY(use_file(joined, node, vd_manifest_path(inventory->manifest, node, &path)));
    return vd_tree_read(inventory->tree, path.text, joined->files[0].fd, offset, bytes, size);
}

static vdiff_status read_members(vd_joined *joined, uint64_t offset, uint8_t *bytes, size_t size)
{
    const vd_member *member = first_member_ending_after(&joined->layout, offset);
    for (size_t done = 0; done < size; member++) {
        const size_t gap =
            vd_min_size(vd_saturating_sub(member->start, offset + done), size - done);
        memset(bytes + done, 0, gap);
        done += gap;
        if (done == size)
            break;
        const uint64_t inside = offset + done - member->start;
        const size_t part = vd_min_size(member->size - inside, size - done);
        VD_TRY(read_member(joined, member->node, inside, bytes + done, part));
        done += part;
    }
    return VDIFF_OK;
}

/* The failure that names the file is recorded first, so it is the one reported. */
static int read_at(void *user, uint64_t offset, void *bytes, size_t size)
{
    return read_members(user, offset, bytes, size) == VDIFF_OK ? 0 : EIO;
}

vdiff_status vd_joined_open(vd_joined *joined, const vd_inventory *inventory)
{
    *joined = (vd_joined){.inventory = inventory};
    VD_TRY(inventory->side == VD_OLD
               ? vd_layout_old(&joined->layout, inventory->manifest, inventory->contents)
               : vd_layout_new(&joined->layout, inventory->manifest));
    joined->input = vdiff_input_from_read_at(read_at, joined, joined->layout.size);
    return vd_input_bind(joined->input, inventory->tree->context, inventory->tree->subject);
}

void vd_joined_close(vd_joined *joined)
{
    while (joined->file_count > 0)
        (void)vd_file_close(joined->files[--joined->file_count].fd);
    vdiff_input_free(joined->input);
    joined->input = NULL;
    vd_layout_free(&joined->layout);
}
