#include "update/overlap.h"

#include "os/device.h"
#include "os/inode.h"
#include "os/path.h"

#include <stdio.h>

#define MOST_SYMLINKS 40

vdiff_status vd_refuse_overlap(vdiff_context *context, vdiff_subject subject,
                               const struct stat *output, vd_guarded_input input)
{
    if (!vd_storage_overlaps(output, input.info))
        return VDIFF_OK;
    if (S_ISBLK(output->st_mode) && S_ISBLK(input.info->st_mode) &&
        output->st_rdev == input.info->st_rdev)
        return vd_fail_with_remedy(
            context, VDIFF_ERROR_ARGUMENT, subject,
            input.is_old ? VDIFF_REMEDY_IN_PLACE : VDIFF_REMEDY_NONE,
            "the output is the same device as the input %s; write to another device%s", input.name,
            input.is_old ? ", or update it in place" : "");
    if (!vd_same_inode(output, input.info))
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, subject,
                       "the output shares its storage with the input %s; write somewhere else",
                       input.name);
    return vd_fail_with_remedy(context, VDIFF_ERROR_ARGUMENT, subject,
                               input.is_old ? VDIFF_REMEDY_REPLACE : VDIFF_REMEDY_NONE,
                               "the output is the same %s as the input %s; %s",
                               S_ISDIR(output->st_mode) ? "directory" : "file", input.name,
                               input.is_old ? "update it under its own name"
                                            : "choose another name");
}

/* Whether a path that names no file stands for a device: it is in /dev, or a symlink to there. */
static bool leads_among_devices(const char *path)
{
    char folder[PATH_MAX];
    char link[PATH_MAX];
    char next[2 * PATH_MAX];
    for (unsigned links = 0; links < MOST_SYMLINKS; links++) {
        (void)vd_split_path(path, folder);
        if (vd_is_device_folder(folder))
            return true;
        if (vd_place_read_link((vd_place){AT_FDCWD, path}, link, sizeof link) != 0)
            return links > 0 && strncmp(path, "/dev/", sizeof "/dev") == 0;
        (void)snprintf(next, sizeof next, "%s%s%s", link[0] == '/' ? "" : folder,
                       link[0] == '/' ? "" : "/", link);
        path = next;
    }
    return false;
}

vdiff_status vd_refuse_missing_device(vdiff_context *context, vdiff_subject subject,
                                      const char *path)
{
    if (!leads_among_devices(path))
        return VDIFF_OK;
    return vd_fail(
        context, VDIFF_ERROR_SYSTEM, subject,
        "there is no such device, and nothing else belongs among the devices; check the name");
}

/* `path` is the input's, or NULL if that is not known. */
static vdiff_status guard_from_tree(vdiff_context *context, const char *new_path, const char *path,
                                    vd_guarded_input input)
{
    struct stat output;
    if (vd_path_stat(new_path, &output) == 0)
        VD_TRY(vd_refuse_overlap(context, VDIFF_SUBJECT_NEW, &output, input));
    if (path != NULL && vd_place_stat((vd_place){AT_FDCWD, new_path}, &output) == 0 &&
        vd_path_is_inside(path, &output))
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NEW,
                       "the output holds the input %s; choose another name", input.name);
    return VDIFF_OK;
}

vdiff_status vd_check_tree_output(vdiff_context *context, const char *old_path,
                                  vdiff_input *const *patches, size_t count, const char *new_path)
{
    struct stat info;
    char path[PATH_MAX];
    if (vd_path_stat(old_path, &info) == 0)
        VD_TRY(guard_from_tree(context, new_path, old_path,
                               (vd_guarded_input){old_path, &info, true}));
    for (size_t i = 0; i < count; i++) {
        const vdiff_input *const patch = patches[i];
        if (patch == NULL || vd_file_stat(patch->fd, &info) != 0)
            continue;
        const bool is_found = vd_descriptor_get_path(patch->fd, path, sizeof path) == 0;
        const char *const name = patch->name != NULL ? patch->name : "PATCH";
        VD_TRY(guard_from_tree(context, new_path, is_found ? path : patch->name,
                               (vd_guarded_input){name, &info, false}));
    }
    if (vd_descriptor_named(new_path) >= 0 ||
        (vd_path_stat(new_path, &info) == 0 && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode)))
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NEW,
                       "a directory cannot be written to a device or pipe; choose another name");
    return vd_refuse_missing_device(context, VDIFF_SUBJECT_NEW, new_path);
}
