#include "container/dir/contents.h"

#include "base/hash.h"

#include <stdlib.h>

vd_stamp vd_stamp_of(const struct stat *info)
{
    const uint64_t state[] = {info->st_mode,
                              info->st_uid,
                              info->st_gid,
                              (uint64_t)info->st_size,
                              (uint64_t)info->st_mtim.tv_sec,
                              (uint64_t)info->st_mtim.tv_nsec};
    const uint64_t inode = info->st_ino;
    const uint64_t ctime[] = {(uint64_t)info->st_ctim.tv_sec, (uint64_t)info->st_ctim.tv_nsec};
    return (vd_stamp){
        vd_checksum(state, S_ISDIR(info->st_mode) ? 3 * sizeof *state : sizeof state, 0),
        vd_checksum(&inode, sizeof inode, 0), vd_checksum(ctime, sizeof ctime, 0)};
}

vd_content *vd_contents_new(const vd_manifest *manifest)
{
    return calloc(vd_node_count(manifest), sizeof(vd_content));
}

uint64_t vd_contents_size(const vd_manifest *manifest, vd_side side, const vd_content *contents)
{
    uint64_t size = 0;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++)
        if (vd_entry_at(manifest, index, side)->type == VD_FILE)
            size += vd_min64(contents[index].size, VD_MAX_TREE_SIZE - size);
    return size;
}

static void add_string(vd_hasher *hasher, const char *text)
{
    vd_hasher_add(hasher, text, strlen(text) + 1);
}

vdiff_status vd_contents_identify(const vd_manifest *manifest, vd_side side,
                                  const vd_content *contents, vd_identity *identity)
{
    vd_hasher *const hasher = vd_hasher_new();
    if (hasher == NULL)
        return VDIFF_ERROR_MEMORY;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        const vd_entry *const entry = vd_entry_at(manifest, index, side);
        if (entry->type == VD_ABSENT)
            continue;
        const uint8_t kind[] = {entry->type, (uint8_t)entry->mode, (uint8_t)(entry->mode >> 8)};
        vd_path path;
        add_string(hasher, vd_manifest_path(manifest, index, &path));
        vd_hasher_add(hasher, kind, sizeof kind);
        if (entry->type == VD_FILE)
            vd_hasher_add(hasher, contents[index].digest, VDIFF_HASH_SIZE);
        else if (entry->type == VD_SYMLINK)
            add_string(hasher, vd_text_at(manifest, entry->target));
    }
    *identity = (vd_identity){.size = vd_contents_size(manifest, side, contents), .hashed = true};
    vd_hasher_digest(hasher, identity->hash);
    vd_hasher_free(hasher);
    return VDIFF_OK;
}

bool vd_identities_agree(const vd_identity *a, const vd_identity *b)
{
    return a->size == b->size && vd_check_passes(vd_identities_match(a, b));
}
