#include "container/dir/tree.h"

#include "base/hash.h"
#include "os/file.h"
#include "os/inode.h"

#include <stdio.h>
#include <stdlib.h>

#define PIECE (128 * VD_KIB)
/* A file is taken for binary if it has a NUL this near its start. */
#define BINARY_WITHIN 256

vdiff_status vd_tree_adopt(vd_tree *tree, vdiff_context *context, vdiff_subject subject, int top)
{
    *tree = (vd_tree){
        .context = context, .subject = subject, .top = top, .folder = -1, .buffer = malloc(PIECE)};
    if (tree->buffer != NULL)
        return VDIFF_OK;
    (void)vd_file_close(top);
    return VDIFF_ERROR_MEMORY;
}

vdiff_status vd_tree_open(vd_tree *tree, vdiff_context *context, vdiff_subject subject,
                          const char *path)
{
    int top;
    const int error = vd_open_parent(path, &top);
    if (error != 0)
        return vd_fail_errno(context, subject, "open it as a directory", error);
    return vd_tree_adopt(tree, context, subject, top);
}

static void set_folder(vd_tree *tree, int folder, size_t path_size)
{
    (void)vd_file_close(tree->folder);
    tree->folder = folder;
    tree->folder_path_size = path_size;
}

void vd_tree_refresh(vd_tree *tree)
{
    set_folder(tree, -1, 0);
}

void vd_tree_close(vd_tree *tree)
{
    if (tree->buffer == NULL)
        return;
    set_folder(tree, -1, 0);
    (void)vd_file_close(tree->top);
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
        int folder;
        const int error = vd_place_open_folder(
            (vd_place){start > 0 ? tree->folder : tree->top, known + start}, &folder);
        if (error != 0)
            return error;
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
    return error != 0 ? error : vd_place_stat(place, info);
}

int vd_tree_open_entry(vd_tree *tree, const char *path, int flags, int *fd)
{
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    *fd = -1;
    return error != 0 ? error : vd_place_open(place, flags, S_IRUSR | S_IWUSR, fd);
}

int vd_tree_read_link(vd_tree *tree, const char *path, vd_path *target)
{
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    target->text[0] = '\0';
    return error != 0 ? error : vd_place_read_link(place, target->text, sizeof target->text);
}

int vd_tree_link(vd_tree *from, const char *source, vd_tree *to, const char *path)
{
    vd_place original;
    vd_place place;
    int held = -1;
    int error = vd_tree_locate(from, source, &original);
    if (error == 0 && from == to) {
        error = vd_place_open_folder((vd_place){original.folder, "."}, &held);
        original.folder = held;
    }
    if (error == 0 && (error = vd_tree_locate(to, path, &place)) == 0)
        error = vd_place_link(original, place);
    (void)vd_file_close(held);
    return error;
}

vdiff_status vd_tree_open_file(vd_tree *tree, const char *path, int *fd)
{
    struct stat info;
    VD_TRY(vd_tree_check(tree, "open", path, vd_tree_open_entry(tree, path, O_RDONLY, fd)));
    if (vd_file_stat(*fd, &info) == 0 && S_ISREG(info.st_mode))
        return VDIFF_OK;
    (void)vd_file_close(*fd);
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
    (void)vd_file_close(fd);
    return status;
}

typedef struct hashing {
    vd_hasher *hasher;
    vd_content *content;
    bool started;
} hashing;

static vdiff_status hash_piece(void *user, const uint8_t *bytes, size_t size)
{
    hashing *const file = user;
    if (!file->started)
        file->content->binary = memchr(bytes, 0, vd_min_size(size, BINARY_WITHIN)) != NULL;
    file->started = true;
    vd_hasher_add(file->hasher, bytes, size);
    return VDIFF_OK;
}

vdiff_status vd_tree_hash_file(vd_tree *tree, const char *path, vd_content *content)
{
    hashing file = {vd_hasher_new(), content, false};
    if (file.hasher == NULL)
        return VDIFF_ERROR_MEMORY;
    const vdiff_status status = vd_tree_read_file(tree, path, content->size, hash_piece, &file);
    vd_hasher_digest(file.hasher, content->digest);
    vd_hasher_free(file.hasher);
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

bool vd_path_append(vd_path *path, const char *name)
{
    size_t size = strlen(path->text);
    const size_t added = strlen(name);
    if (size + (size > 0) + added > VD_MAX_PATH)
        return false;
    if (size > 0)
        path->text[size++] = '/';
    memcpy(path->text + size, name, added + 1);
    return true;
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
