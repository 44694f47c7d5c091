#include "update/tree/obstacles.h"

#include "os/inode.h"

#include <strings.h>
#include <unistd.h>

vdiff_status vd_refuse_entry(const vd_tree *tree, const char *path, const char *reason,
                             vdiff_remedy remedy)
{
    return vd_fail_with_remedy(tree->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD, remedy,
                               "%s %s%s", vd_quote_path(path).text, reason,
                               remedy == VDIFF_REMEDY_IN_PLACE ? ", or update the tree in place"
                                                               : "");
}

vdiff_status vd_refuse_as_in_the_way(const vd_tree *tree, const char *path)
{
    return vd_refuse_entry(tree, path,
                           "is not part of the old version, and is in the way of the new one; move "
                           "it away",
                           VDIFF_REMEDY_NONE);
}

static vdiff_status find_pins(vd_tree *tree, const char *path, vd_place *place, vd_pins *pins,
                              vdiff_remedy remedy)
{
    VD_TRY(vd_tree_check(tree, "look at", path, vd_tree_locate(tree, path, place)));
    const int error = vd_place_get_pins(*place, pins);
    VD_TRY(vd_tree_check(tree, "look at", path, error == ENOENT ? 0 : error));
    if (pins->is_immutable)
        return vd_refuse_entry(tree, path, "is immutable or append-only; clear that flag", remedy);
    return VDIFF_OK;
}

vdiff_status vd_check_movable(vd_tree *tree, const char *path, const struct stat *entry,
                              const struct stat *folder, vdiff_remedy remedy)
{
    const uid_t user = vd_current_user();
    vd_place place;
    vd_pins pins;
    VD_TRY(find_pins(tree, path, &place, &pins, remedy));
    if (pins.is_mount || (S_ISDIR(entry->st_mode) && entry->st_dev != folder->st_dev))
        return vd_refuse_entry(tree, path,
                               "is on a mount of its own, which cannot move; unmount it", remedy);
    if ((folder->st_mode & S_ISVTX) != 0 && user != 0 && user != folder->st_uid &&
        user != entry->st_uid)
        return vd_refuse_entry(tree, path,
                               "is another user's, in a sticky folder; run as its owner", remedy);
    return VDIFF_OK;
}

vdiff_status vd_check_writable(vd_tree *tree, const char *path, const struct stat *folder,
                               vdiff_remedy remedy)
{
    vd_place place;
    vd_pins pins;
    VD_TRY(find_pins(tree, path, &place, &pins, remedy));
    if (folder->st_uid != vd_current_user() && vd_place_access(place, W_OK) == EACCES)
        return vd_refuse_entry(
            tree, path, "is another user's folder and is not writable; run as its owner", remedy);
    return VDIFF_OK;
}

bool vd_are_one_name(int folder, const char *first, const char *second)
{
    struct stat a;
    struct stat b;
    if (vd_place_stat((vd_place){folder, first}, &a) != 0 ||
        vd_place_stat((vd_place){folder, second}, &b) != 0)
        return false;
    if (vd_same_inode(&a, &b) || strcasecmp(first, second) == 0)
        return true;
    /* FUSE may give each spelling a number of its own, and case goes beyond ASCII. */
    const vd_stamp stamps[] = {vd_stamp_of(&a), vd_stamp_of(&b)};
    size_t common = 0;
    while (first[common] != '\0' && strncasecmp(first + common, second + common, 1) == 0)
        common++;
    return (uint8_t)(first[common] | second[common]) >= 0x80 &&
           stamps[0].state == stamps[1].state && stamps[0].ctime == stamps[1].ctime;
}
