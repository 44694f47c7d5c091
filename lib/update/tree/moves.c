#include "update/tree/moves.h"

#include "os/sync.h"
#include "update/tree/private.h"

#include <stdio.h>
#include <unistd.h>

#define PERMISSIONS 07777
#define MOST_KEPT 10000

vd_write_access vd_write_access_begin(vd_place folder)
{
    vd_write_access access = {.fd = -1};
    struct stat info;
    if (vd_place_access(folder, W_OK) == EACCES && vd_place_open_folder(folder, &access.fd) == 0 &&
        vd_file_stat(access.fd, &info) == 0 && (info.st_mode & S_IWUSR) == 0) {
        access.mode = info.st_mode & PERMISSIONS;
        if (vd_inode_set_mode(access.fd, access.mode | S_IWUSR) == 0)
            return access;
    }
    (void)vd_file_close(access.fd);
    return (vd_write_access){.fd = -1};
}

void vd_write_access_end(vd_write_access access)
{
    if (access.fd < 0)
        return;
    (void)vd_inode_set_mode(access.fd, access.mode);
    (void)vd_file_close(access.fd);
}

void vd_write_access_repair(vd_tree *tree, const char *path, mode_t mode)
{
    struct stat info;
    int fd;
    if ((mode & S_IWUSR) != 0 || vd_tree_open_entry(tree, path, O_RDONLY | O_DIRECTORY, &fd) != 0)
        return;
    if (vd_file_stat(fd, &info) == 0 && (info.st_mode & PERMISSIONS) == (mode | S_IWUSR))
        (void)vd_inode_set_mode(fd, mode);
    (void)vd_file_close(fd);
}

int vd_move(vd_move_fn move, vd_place from, vd_place to)
{
    int error = move(from, to);
    if (error != EACCES)
        return error;
    /* A folder that moves must itself be writable, since its ".." changes. */
    const vd_place folders[] = {{from.folder, "."}, {to.folder, "."}, from, to};
    vd_write_access access[VD_COUNT(folders)];
    for (size_t i = 0; i < VD_COUNT(folders); i++)
        access[i] = vd_write_access_begin(folders[i]);
    error = move(from, to);
    for (size_t i = 0; i < VD_COUNT(folders); i++)
        vd_write_access_end(access[i]);
    return error;
}

int vd_move_path(vd_move_fn move, vd_tree *from, const char *source, vd_tree *to, const char *path)
{
    vd_place origin;
    vd_place place;
    int error = vd_tree_locate(from, source, &origin);
    if (error != 0 || (error = vd_tree_locate(to, path, &place)) != 0)
        return error;
    return vd_move(move, origin, place);
}

int vd_move_beside(vd_place from, vd_place to, vd_name *name)
{
    int error = EEXIST;
    for (unsigned number = 1; error == EEXIST && number <= MOST_KEPT; number++) {
        char ending[16] = "";
        if (number > 1)
            (void)snprintf(ending, sizeof ending, "-%u", number);
        (void)snprintf(name->text, sizeof name->text, "%.220s.vpatch-kept%s", to.name, ending);
        error = vd_move(vd_place_rename_if_free, from, (vd_place){to.folder, name->text});
    }
    return error;
}

int vd_keep_beside(vd_tree *from, const char *source, vd_tree *to, const char *path)
{
    vd_place origin;
    vd_place place;
    vd_name name;
    int error = vd_tree_locate(from, source, &origin);
    if (error != 0 || (error = vd_tree_locate(to, path, &place)) != 0 ||
        (error = vd_move_beside(origin, place, &name)) != 0)
        return error;
    vd_notice(to->context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE,
              "another program wrote %s during the update; that version is kept beside it as %s",
              vd_quote_path(path).text, vd_quote_path(name.text).text);
    return 0;
}

static int delete_with(int (*removal)(vd_place), vd_place place)
{
    int error = removal(place);
    if (error == EACCES) {
        const vd_write_access access = vd_write_access_begin((vd_place){place.folder, "."});
        error = removal(place);
        vd_write_access_end(access);
    }
    if (error == EEXIST)
        return ENOTEMPTY;
    return error == ENOENT ? 0 : error;
}

int vd_delete(vd_place place)
{
    return delete_with(vd_place_unlink, place);
}

int vd_delete_folder(vd_place place)
{
    return delete_with(vd_place_remove_folder, place);
}

static vdiff_status make_like(vd_tree *to, const char *path, const vd_attributes *like)
{
    const vd_quoted quoted = vd_quote_path(path);
    vd_recipient folder = {.context = to->context,
                           .subject = to->subject,
                           .quoted_path = quoted.text,
                           .owner_rule = VD_OWNER_WANTED};
    vd_place place;
    int error = vd_tree_locate(to, path, &place);
    if (error == 0)
        error = vd_private_make(place, &folder.fd);
    if (error != 0)
        return error == EEXIST ? VDIFF_OK : vd_tree_check(to, "create", path, error);
    vdiff_status status = vd_attributes_prepare(&folder, like);
    if (status == VDIFF_OK)
        status = vd_attributes_give(&folder, like);
    if (status == VDIFF_OK)
        status = vd_tree_check(to, "write", path, vd_sync(folder.fd));
    if (status == VDIFF_OK)
        status = vd_tree_check(to, "write", path, vd_sync(place.folder));
    (void)vd_file_close(folder.fd);
    return status;
}

static vdiff_status copy_folder(vd_tree *from, vd_tree *to, const char *path)
{
    vd_attributes like = {0};
    int fd;
    int error = vd_tree_open_entry(from, path, O_RDONLY | O_DIRECTORY, &fd);
    if (error == 0)
        error = vd_attributes_read(&like, fd);
    (void)vd_file_close(fd);
    const vdiff_status status =
        error == 0 ? make_like(to, path, &like) : vd_tree_check(from, "look at", path, error);
    vd_attributes_free(&like);
    return status;
}

vdiff_status vd_copy_folders_above(vd_tree *from, vd_tree *to, const char *path)
{
    vd_place place;
    vd_path folder;
    if (vd_tree_locate(to, path, &place) == 0)
        return VDIFF_OK;
    for (const char *end = strchr(path, '/'); end != NULL; end = strchr(end + 1, '/')) {
        struct stat info;
        memcpy(folder.text, path, (size_t)(end - path));
        folder.text[end - path] = '\0';
        if (vd_tree_stat(to, folder.text, &info) == ENOENT)
            VD_TRY(copy_folder(from, to, folder.text));
    }
    return VDIFF_OK;
}
