#include "update/tree/fingerprint.h"

#include "base/hash.h"

#include <unistd.h>

static int describe(vd_tree *tree, const char *path, struct stat *info, vd_fingerprint *print)
{
    vd_path target;
    *print = (vd_fingerprint){0};
    int error = vd_tree_stat(tree, path, info);
    if (error != 0)
        return error;
    const vd_stamp stamp = vd_stamp_of(info);
    print->state = stamp.state;
    print->inode = stamp.inode;
    print->mode = (uint16_t)(info->st_mode & 07777);
    print->type = (uint8_t)vd_type_of(info);
    if (print->type == VD_SYMLINK && (error = vd_tree_read_link(tree, path, &target)) == 0)
        for (uint32_t at = 0; at < sizeof print->digest; at += 4)
            vd_store32(print->digest + at, vd_checksum(target.text, strlen(target.text), at));
    return error;
}

int vd_fingerprint_take(vd_tree *tree, const char *path, const vd_content *content,
                        vd_fingerprint *print)
{
    struct stat info;
    const int error = describe(tree, path, &info, print);
    if (print->type == VD_FILE && content != NULL)
        memcpy(print->digest, content->digest, sizeof print->digest);
    return error;
}

int vd_fingerprint_inode(vd_tree *tree, const char *path, vd_fingerprint *print)
{
    struct stat info;
    vd_place place;
    int error = vd_tree_locate(tree, path, &place);
    *print = (vd_fingerprint){.type = VD_FILE};
    if (error != 0 || (error = vd_place_stat(place, &info)) != 0)
        return error;
    vd_store64(print->digest, info.st_ino);
    vd_store64(print->digest + 8, vd_place_birth(place));
    return 0;
}

static bool is_readable(vd_tree *tree, const char *path)
{
    vd_place place;
    return vd_tree_locate(tree, path, &place) == 0 && vd_place_access(place, R_OK) == 0;
}

vdiff_status vd_fingerprint_compare(vd_tree *tree, const char *path, const vd_fingerprint *print,
                                    vd_likeness *likeness)
{
    struct stat info;
    vd_fingerprint found;
    const int error = describe(tree, path, &info, &found);
    *likeness = VD_NOTHING_THERE;
    if (error != 0)
        return vd_is_absence(error) ? VDIFF_OK : vd_tree_check(tree, "look at", path, error);
    *likeness = VD_DIFFERENT;
    if (print->type == VD_ABSENT || found.type != print->type)
        return VDIFF_OK;
    const bool untouched = found.state == print->state && found.inode == print->inode;
    if (found.type == VD_FILE && untouched) {
        memcpy(found.digest, print->digest, sizeof found.digest);
    } else if (found.type == VD_FILE && is_readable(tree, path)) {
        vd_content content = {.size = (uint64_t)info.st_size};
        VD_TRY(vd_tree_hash_file(tree, path, &content));
        memcpy(found.digest, content.digest, sizeof found.digest);
    }
    if (memcmp(found.digest, print->digest, sizeof found.digest) != 0)
        return VDIFF_OK;
    if (untouched)
        *likeness = VD_SAME_INODE;
    else
        *likeness = found.state == print->state ? VD_SAME_STATE : VD_SAME_CONTENTS;
    return VDIFF_OK;
}
