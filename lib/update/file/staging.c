#include "update/file/staging.h"

#include "os/path.h"
#include "os/sync.h"

#include <stdio.h>

#define NAME_ATTEMPTS 100

/* Links the file to a hidden name if it is open, and otherwise creates it there. */
static int take_hidden_name(vd_staged_file *file, mode_t mode)
{
    const bool is_open = file->fd >= 0;
    int error = EEXIST;
    for (unsigned attempt = 0; error == EEXIST && attempt < NAME_ATTEMPTS; attempt++) {
        if (attempt == 0 && file->wanted_name != NULL)
            (void)snprintf(file->name, sizeof file->name, "%s", file->wanted_name);
        else
            vd_make_up_name(file->name, sizeof file->name);
        error = is_open ? vd_descriptor_link(file->fd, file->folder, file->name)
                        : vd_place_open((vd_place){file->folder, file->name},
                                        O_RDWR | O_CREAT | O_EXCL, mode, &file->fd);
    }
    if (error != 0)
        file->name[0] = '\0';
    return error;
}

int vd_staged_open(vd_staged_file *file, int folder, const char *wanted_name, mode_t mode)
{
    *file = (vd_staged_file){.folder = folder, .wanted_name = wanted_name};
    return vd_open_unnamed(folder, mode, &file->fd) == 0 ? 0 : take_hidden_name(file, mode);
}

int vd_staged_name(vd_staged_file *file)
{
    return file->name[0] == '\0' ? take_hidden_name(file, 0) : 0;
}

int vd_staged_complete(vd_staged_file *file)
{
    int error = vd_sync(file->fd);
    if (error == 0)
        error = vd_staged_name(file);
    const int closing_error = vd_file_close(file->fd);
    file->fd = -1;
    return error != 0 ? error : closing_error;
}

int vd_staged_rename(vd_staged_file *file, const char *name, bool overwrite)
{
    const vd_place from = {file->folder, file->name};
    const vd_place to = {file->folder, name};
    const int error = overwrite ? vd_place_rename(from, to) : vd_place_rename_if_free(from, to);
    if (error == 0)
        file->name[0] = '\0';
    return error;
}

void vd_staged_discard(vd_staged_file *file)
{
    (void)vd_file_close(file->fd);
    file->fd = -1;
    if (file->name[0] != '\0')
        (void)vd_place_unlink((vd_place){file->folder, file->name});
    file->name[0] = '\0';
}
