#include "container/dir/tree.h"

#include "os/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define PIECE (128 * VD_KIB)

vdiff_status vd_tree_adopt(vd_tree *tree, vdiff_context *context, vdiff_subject subject, int top)
{
    *tree = (vd_tree){
        .context = context, .subject = subject, .top = top, .folder = -1, .buffer = malloc(PIECE)};
    if (tree->buffer != NULL)
        return VDIFF_OK;
    close(top);
    return VDIFF_ERROR_MEMORY;
}

vdiff_status vd_tree_open(vd_tree *tree, vdiff_context *context, vdiff_subject subject,
                          const char *path)
{
    const int top = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (top < 0)
        return vd_fail_errno(context, subject, "open it as a directory", errno);
    return vd_tree_adopt(tree, context, subject, top);
}

static void set_folder(vd_tree *tree, int folder, size_t path_size)
{
    if (tree->folder >= 0)
        close(tree->folder);
    tree->folder = folder;
    tree->folder_path_size = path_size;
}

void vd_tree_close(vd_tree *tree)
{
    if (tree->buffer == NULL)
        return;
    set_folder(tree, -1, 0);
    close(tree->top);
    free(tree->buffer);
    tree->buffer = NULL;
}

/* Walks down a name at a time, from the last folder if that is on the way. */
static int enter(vd_tree *tree, const char *path, size_t size)
{
    char *const known = tree->folder_path.text;
    if (tree->folder_path_size > size || path[tree->folder_path_size] != '/' ||
        memcmp(known, path, tree->folder_path_size) != 0)
        set_folder(tree, -1, 0);
    while (tree->folder_path_size < size) {
        size_t start = tree->folder_path_size;
        if (start > 0)
            known[start++] = '/';
        const size_t length = strcspn(path + start, "/");
        memcpy(known + start, path + start, length);
        known[start + length] = '\0';
        const int folder = openat(start > 0 ? tree->folder : tree->top, known + start,
                                  O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        if (folder < 0)
            return errno;
        set_folder(tree, folder, start + length);
    }
    return 0;
}

int vd_tree_locate(vd_tree *tree, const char *path, vd_place *place)
{
    const char *const slash = strrchr(path, '/');
    if (slash == NULL) {
        *place = (vd_place){tree->top, path[0] != '\0' ? path : "."};
        return 0;
    }
    const int error = enter(tree, path, (size_t)(slash - path));
    *place = (vd_place){tree->folder, slash + 1};
    return error;
}

int vd_tree_stat(vd_tree *tree, const char *path, struct stat *info)
{
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    return error == 0 && fstatat(place.folder, place.name, info, AT_SYMLINK_NOFOLLOW) != 0 ? errno
                                                                                           : error;
}

int vd_tree_open_entry(vd_tree *tree, const char *path, int flags, int *fd)
{
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    *fd = -1;
    if (error != 0)
        return error;
    *fd = openat(place.folder, place.name, flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC,
                 S_IRUSR | S_IWUSR);
    if (*fd < 0)
        return errno;
    if (tree->is_masked && (flags & O_CREAT) != 0)
        (void)fchmod(*fd, S_IRUSR | S_IWUSR);
    return 0;
}

int vd_tree_read_link(vd_tree *tree, const char *path, vd_path *target)
{
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    target->text[0] = '\0';
    if (error != 0)
        return error;
    const ssize_t size = readlinkat(place.folder, place.name, target->text, sizeof target->text);
    if (size < 0 || size > VD_MAX_PATH)
        return size < 0 ? errno : ENAMETOOLONG;
    target->text[size] = '\0';
    return 0;
}

int vd_make_private_folder(vd_place place, bool *is_masked)
{
    struct stat info;
    if (mkdirat(place.folder, place.name, S_IRWXU) != 0 ||
        fstatat(place.folder, place.name, &info, AT_SYMLINK_NOFOLLOW) != 0)
        return errno;
    *is_masked = (info.st_mode & S_IRWXU) != S_IRWXU;
    if (*is_masked)
        (void)fchmodat(place.folder, place.name, S_IRWXU | (info.st_mode & S_ISGID), 0);
    return 0;
}

int vd_tree_make_folder(vd_tree *tree, const char *path)
{
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    return error != 0 ? error : vd_make_private_folder(place, &tree->is_masked);
}

int vd_tree_make_symlink(vd_tree *tree, const char *path, const char *target)
{
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    return error == 0 && symlinkat(target, place.folder, place.name) != 0 ? errno : error;
}

int vd_tree_link(vd_tree *from, vd_tree *to, const char *path)
{
    vd_place source;
    vd_place place;
    int error = vd_tree_locate(from, path, &source);
    if (error != 0 || (error = vd_tree_locate(to, path, &place)) != 0)
        return error;
    return linkat(source.folder, source.name, place.folder, place.name, 0) != 0 ? errno : 0;
}

vdiff_status vd_tree_open_file(vd_tree *tree, const char *path, int *fd)
{
    struct stat info;
    VD_TRY(vd_tree_check(tree, "open", path, vd_tree_open_entry(tree, path, O_RDONLY, fd)));
    if (fstat(*fd, &info) == 0 && S_ISREG(info.st_mode))
        return VDIFF_OK;
    close(*fd);
    *fd = -1;
    return vd_tree_changed(tree, path);
}

vdiff_status vd_tree_read(vd_tree *tree, const char *path, int fd, uint64_t offset, void *bytes,
                          size_t size)
{
    const int error = vd_file_read_at(fd, offset, bytes, size);
    if (error == VD_FILE_ENDED)
        return vd_tree_changed(tree, path);
    return vd_tree_check(tree, "read", path, error);
}

vdiff_status vd_tree_read_file(vd_tree *tree, const char *path, uint64_t size, vd_piece_fn visit,
                               void *user)
{
    int fd = -1;
    vdiff_status status = size > 0 ? vd_tree_open_file(tree, path, &fd) : VDIFF_OK;
    for (uint64_t offset = 0; status == VDIFF_OK && offset < size; offset += PIECE) {
        const size_t piece = vd_min_size(size - offset, PIECE);
        status = vd_tree_read(tree, path, fd, offset, tree->buffer, piece);
        if (status == VDIFF_OK)
            status = visit(user, tree->buffer, piece);
        if (status == VDIFF_OK)
            status = vd_progress(tree->context, piece);
    }
    if (fd >= 0)
        close(fd);
    return status;
}

vd_type vd_type_of(const struct stat *info)
{
    if (S_ISREG(info->st_mode))
        return VD_FILE;
    if (S_ISDIR(info->st_mode))
        return VD_FOLDER;
    return S_ISLNK(info->st_mode) ? VD_SYMLINK : VD_ABSENT;
}

vd_quoted vd_quote_path(const char *path)
{
    vd_quoted quoted;
    const size_t skipped =
        (size_t)vd_saturating_sub(strlen(path), sizeof quoted.text - sizeof "'...'");
    (void)snprintf(quoted.text, sizeof quoted.text, "'%s%s'", skipped > 0 ? "..." : "",
                   path[0] != '\0' ? path + skipped : ".");
    return quoted;
}

void vd_record_path_errno(vdiff_context *context, vdiff_subject subject, const char *action,
                          const char *path, int error)
{
    char text[2 * sizeof(vd_quoted)];
    (void)snprintf(text, sizeof text, "%s %s", action, vd_quote_path(path).text);
    vd_record_errno(context, subject, text, error);
}
