#include "update/tree/private.h"

#include "os/sync.h"
#include "update/tree/moves.h"
#include "update/tree/remove.h"

#define MARK ".vpatch-mark"

static int create(vd_place place, struct stat *info)
{
    int fd;
    int error = vd_place_open(place, O_WRONLY | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR, &fd);
    if (error == 0)
        error = vd_file_stat(fd, info);
    (void)vd_file_close(fd);
    return error;
}

bool vd_is_own(int folder, const struct stat *entry)
{
    const vd_place probe = {folder, ".vpatch-probe"};
    struct stat made;
    if (entry->st_uid == vd_current_user())
        return true;
    (void)vd_place_unlink(probe);
    if (create(probe, &made) != 0)
        return false;
    (void)vd_place_unlink(probe);
    return made.st_uid == entry->st_uid;
}

static int refuse_any(void *user, const char *name)
{
    (void)user;
    (void)name;
    return EEXIST;
}

static int check_is_new(int fd)
{
    struct stat info;
    int error = vd_place_list((vd_place){fd, "."}, refuse_any, NULL);
    if (error != 0 || (error = vd_file_stat(fd, &info)) != 0)
        return error;
    if (!vd_is_own(fd, &info))
        return EEXIST;
    if ((info.st_mode & (S_IRWXG | S_IRWXO)) != 0)
        (void)vd_inode_set_mode(fd, S_IRWXU);
    return 0;
}

int vd_private_make(vd_place place, int *fd)
{
    const vd_write_access access = vd_write_access_begin((vd_place){place.folder, "."});
    int error = vd_place_make_private_folder(place);
    vd_write_access_end(access);
    *fd = -1;
    if (error == 0 && (error = vd_place_open_folder(place, fd)) == 0 &&
        (error = check_is_new(*fd)) != 0) {
        (void)vd_file_close(*fd);
        *fd = -1;
    }
    return error;
}

int vd_private_mark(int fd)
{
    struct stat info;
    return create((vd_place){fd, MARK}, &info);
}

int vd_private_unmark(int fd)
{
    return vd_place_unlink((vd_place){fd, MARK});
}

/* Another user's mark speaks only for that user's folders. */
static int empty_if_marked(int fd)
{
    struct stat folder;
    struct stat mark;
    if (vd_file_stat(fd, &folder) != 0 || vd_place_stat((vd_place){fd, MARK}, &mark) != 0 ||
        mark.st_uid != folder.st_uid)
        return EEXIST;
    return vd_remove_contents(fd, MARK,
                              mark.st_uid == vd_current_user() ? VD_SAME_USER : mark.st_uid);
}

void vd_private_empty(vd_place place)
{
    int fd;
    if (vd_place_open_folder(place, &fd) == 0)
        (void)empty_if_marked(fd);
    (void)vd_file_close(fd);
}

static int remove_marked(vd_place place, bool syncs)
{
    int fd;
    int error = vd_delete_folder(place);
    if (error != ENOTEMPTY)
        return error == ENOTDIR ? EEXIST : error;
    if ((error = vd_place_open_folder(place, &fd)) == 0 && (error = empty_if_marked(fd)) == 0) {
        /* If this fails, the worst is a folder that a later run does not know for its own. */
        if (syncs)
            (void)vd_sync(fd);
        error = vd_private_unmark(fd);
    }
    (void)vd_file_close(fd);
    return error != 0 ? error : vd_delete_folder(place);
}

int vd_private_remove(vd_place place)
{
    return remove_marked(place, true);
}

int vd_private_remove_emptied(vd_place place)
{
    return remove_marked(place, false);
}
