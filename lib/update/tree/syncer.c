#include "update/tree/syncer.h"

#include "os/inode.h"
#include "os/sync.h"

/* Syncing the file system also waits for other programs' writes, which only many files repay. */
#define FEW_ENTRIES 100

vd_syncer vd_syncer_for(vd_tree *tree, size_t count)
{
    struct stat top = {0};
    const bool in_bulk = count > FEW_ENTRIES && vd_can_sync_file_system(tree->top) &&
                         vd_file_stat(tree->top, &top) == 0;
    return (vd_syncer){tree, in_bulk, top.st_dev};
}

vdiff_status vd_syncer_add(const vd_syncer *syncer, const char *path, int fd)
{
    struct stat info;
    if (syncer->in_bulk && vd_file_stat(fd, &info) == 0 && info.st_dev == syncer->device)
        return VDIFF_OK;
    return vd_tree_check(syncer->tree, "sync", path, vd_sync(fd));
}

vdiff_status vd_syncer_add_folder(const vd_syncer *syncer, const char *path)
{
    int fd;
    const int error = vd_tree_open_entry(syncer->tree, path, O_RDONLY | O_DIRECTORY, &fd);
    if (error != 0)
        return vd_is_absence(error) || error == EACCES
                   ? VDIFF_OK
                   : vd_tree_check(syncer->tree, "sync", path, error);
    const vdiff_status status = vd_syncer_add(syncer, path, fd);
    (void)vd_file_close(fd);
    return status;
}

vdiff_status vd_syncer_wait(const vd_syncer *syncer)
{
    return syncer->in_bulk
               ? vd_tree_check(syncer->tree, "sync", "", vd_sync_file_system(syncer->tree->top))
               : VDIFF_OK;
}
