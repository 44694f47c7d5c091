#include "update/file/target.h"

#include "os/device.h"
#include "os/file.h"
#include "os/path.h"
#include "os/sync.h"
#include "update/attributes.h"
#include "update/overlap.h"

/* Linux stores an ACL as a version number and then entries of a tag, permissions and an id. */
#define ACL_HEADER_SIZE 4
#define ACL_ENTRY_SIZE 8
#define ACL_OWNING_GROUP 4

#define refuse(target, status, remedy, ...)                                                        \
    vd_fail_with_remedy((target)->params.context, status, (target)->params.subject, remedy,        \
                        __VA_ARGS__)
#define refuse_path(target, ...) refuse(target, VDIFF_ERROR_SYSTEM, VDIFF_REMEDY_NONE, __VA_ARGS__)

static vdiff_status check(const vd_target *target, const char *action, int error)
{
    if (error == 0)
        return VDIFF_OK;
    return vd_fail_errno(target->params.context, target->params.subject, action, error);
}

static vdiff_status refuse_existing(const vd_target *target)
{
    return refuse(target, VDIFF_ERROR_SYSTEM, VDIFF_REMEDY_OVERWRITE,
                  "it already exists; choose another name, or overwrite it");
}

vdiff_status vd_target_refuse_overlap(const vd_target *target, const struct stat *info)
{
    const vd_target_params *const params = &target->params;
    for (const vd_watch *input = params->inputs; input < params->inputs + params->input_count;
         input++) {
        if (input->fd < 0)
            continue;
        const vd_guarded_input guarded = {input->name, &input->info, input == params->old_version};
        VD_TRY(vd_refuse_overlap(params->context, params->subject, info, guarded));
        if (S_ISREG(info->st_mode) && vd_descriptor_named(params->path) < 0 &&
            vd_path_is_inside(params->path, &input->info))
            return refuse(target, VDIFF_ERROR_ARGUMENT, VDIFF_REMEDY_NONE,
                          "the output is a file of the input %s; choose another name", input->name);
    }
    return VDIFF_OK;
}

static void start(vd_target *target, const vd_target_params *params)
{
    *target = (vd_target){.params = *params, .fd = -1, .capacity = VDIFF_UNKNOWN, .staged.fd = -1};
}

vdiff_status vd_target_open_folder(vd_target *target, const vd_target_params *params)
{
    start(target, params);
    target->is_staged = true;
    target->name = vd_split_path(params->path, target->folder);
    const int error = vd_open_parent(target->folder, &target->fd);
    if (error == ENOENT)
        return refuse_path(target, "its folder %s does not exist; create it first", target->folder);
    return check(target, "open its folder", error);
}

static vdiff_status attach_output(vd_target *target, int fd)
{
    target->output = vdiff_output_to_fd(fd, target->params.output_flags);
    return target->output != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

vdiff_status vd_target_stage(vd_target *target, const char *hidden_name, mode_t mode)
{
    VD_TRY(check(target, "create a file in its folder",
                 vd_staged_open(&target->staged, target->fd, hidden_name, mode)));
    return attach_output(target, target->staged.fd);
}

const char *vd_target_find_obstacle(const vd_target *target)
{
    vd_pins file = {0};
    vd_pins folder = {0};
    (void)vd_place_get_pins((vd_place){target->fd, target->name}, &file);
    (void)vd_place_get_pins((vd_place){target->fd, "."}, &folder);
    if (file.is_mount)
        return "it is a mount point";
    if (file.is_immutable)
        return "it is immutable or append-only";
    return folder.is_immutable ? "its folder is immutable or append-only" : NULL;
}

static bool takes_permissions(const vd_target *target)
{
    return target->params.old_version != NULL && S_ISREG(target->params.old_version->info.st_mode);
}

static vdiff_status open_staged(vd_target *target, const vd_target_params *params)
{
    VD_TRY(vd_refuse_missing_device(params->context, params->subject, params->path));
    VD_TRY(vd_target_open_folder(target, params));
    const char *const obstacle = vd_target_find_obstacle(target);
    if (obstacle != NULL)
        return refuse_path(target, "%s; choose another name", obstacle);
    return vd_target_stage(target, NULL, takes_permissions(target) ? 0600 : 0666);
}

static vdiff_status refuse_flash(const vd_target *target, const struct stat *info)
{
    if (!vd_is_raw_flash(info))
        return VDIFF_OK;
    return refuse_path(target, "it is raw flash, which must be erased before it is written; write "
                               "to a file, and flash that with flashcp or ubiupdatevol");
}

/* A descriptor that was handed over is written from where it stands. */
static int find_capacity(vd_target *target)
{
    uint64_t position;
    uint64_t size;
    int error = vd_file_tell(target->fd, &position);
    if (error == 0 && (error = vd_file_size(target->fd, &size)) == 0)
        target->capacity = vd_saturating_sub(size, position);
    return error;
}

/* Goes on from the call that opened the descriptor, which gave `error`. */
static vdiff_status open_direct(vd_target *target, int error)
{
    struct stat info;
    VD_TRY(check(target, "open it", error));
    VD_TRY(check(target, "open it", vd_file_stat(target->fd, &info)));
    VD_TRY(vd_target_refuse_overlap(target, &info));
    VD_TRY(refuse_flash(target, &info));
    if (S_ISBLK(info.st_mode))
        VD_TRY(check(target, "find its size", find_capacity(target)));
    return attach_output(target, target->fd);
}

static vdiff_status refuse_device(const vd_target *target)
{
    return refuse(target, VDIFF_ERROR_SYSTEM, VDIFF_REMEDY_OVERWRITE,
                  "it is a device; choose another name, or overwrite what it holds");
}

static vdiff_status open_special(vd_target *target, const struct stat *info)
{
    const vd_target_params *const params = &target->params;
    uint64_t size;
    /* On a block device O_EXCL fails if it is mounted. */
    if (S_ISBLK(info->st_mode))
        return params->overwrite
                   ? open_direct(target, vd_path_open(params->path, O_RDWR | O_EXCL, &target->fd))
                   : refuse_device(target);
    VD_TRY(refuse_flash(target, info));
    VD_TRY(open_direct(target, vd_path_open(params->path, O_WRONLY, &target->fd)));
    /* Some character devices have a size, and something to lose; /dev/null has neither. */
    const bool holds_data = !params->overwrite && vd_file_size(target->fd, &size) == 0 && size > 0;
    return holds_data ? refuse_device(target) : VDIFF_OK;
}

static bool is_special(const struct stat *info)
{
    return !S_ISREG(info->st_mode) && !S_ISDIR(info->st_mode);
}

bool vd_target_is_direct(const char *path)
{
    struct stat info;
    return vd_descriptor_named(path) >= 0 || (vd_path_stat(path, &info) == 0 && is_special(&info));
}

vdiff_status vd_target_open(vd_target *target, const vd_target_params *params)
{
    const char *const path = params->path;
    struct stat info;
    start(target, params);
    /* Such a path is a symlink, and taking it for a file would replace the link. */
    const int descriptor = vd_descriptor_named(path);
    if (descriptor >= 0)
        return open_direct(target, vd_descriptor_duplicate(descriptor, &target->fd));
    const bool resolves = vd_path_stat(path, &info) == 0;
    if (resolves)
        VD_TRY(vd_target_refuse_overlap(target, &info));
    if (resolves && is_special(&info))
        return open_special(target, &info);
    if (resolves && S_ISDIR(info.st_mode))
        return refuse_path(target, "it is a directory; name the file to write");
    const int error = vd_place_stat((vd_place){AT_FDCWD, path}, &info);
    if (error == 0 && !params->overwrite)
        return refuse_existing(target);
    if (error != 0 && (error != ENOENT || path[0] == '\0'))
        return check(target, "create it", error);
    if (path[strlen(path) - 1] == '/')
        return refuse_path(target, "it ends in a slash; name the file to write");
    return open_staged(target, params);
}

/* With an ACL, a mode's group bits are the most that anyone named in it gets. A file without that
 * ACL must not hand them to its group. */
static mode_t mode_without_acl(const vd_attributes *file)
{
    vd_xattr_view acl;
    mode_t mode = file->mode;
    if (!vd_attributes_find(file, VD_ACCESS_ACL, &acl))
        return mode;
    for (size_t at = ACL_HEADER_SIZE; at + ACL_ENTRY_SIZE <= acl.size; at += ACL_ENTRY_SIZE)
        if (acl.value[at] == ACL_OWNING_GROUP)
            mode &= ~(mode_t)S_IRWXG | (mode_t)acl.value[at + 2] << 3;
    return mode;
}

static vdiff_status give_permissions(const vd_target *target, vd_attributes *old_version,
                                     vd_attributes *own)
{
    const vd_target_params *const params = &target->params;
    VD_TRY(check(target, "read the permissions of the old version",
                 vd_attributes_read(old_version, params->old_version->fd)));
    VD_TRY(check(target, "set its permissions", vd_attributes_read(own, target->staged.fd)));
    own->mode = mode_without_acl(old_version);
    /* What only its group may read stays with that group, or else with nobody. */
    if (own->group != old_version->group && (own->mode & (S_IRGRP | S_IROTH)) == S_IRGRP) {
        if (vd_inode_set_owner(target->staged.fd, VD_SAME_USER, old_version->group) == 0)
            own->group = old_version->group;
        else
            own->mode &= ~(mode_t)S_IRWXG;
    }
    if (own->user != old_version->user)
        own->mode &= ~(mode_t)(S_ISUID | S_ISGID);
    if (own->group != old_version->group)
        own->mode &= ~(mode_t)S_ISGID;
    vd_recipient recipient = {
        .context = params->context, .subject = params->subject, .fd = target->staged.fd};
    return vd_attributes_give(&recipient, own);
}

vdiff_status vd_target_sync_folder(const vd_target *target)
{
    const int error = vd_sync(target->fd);
    if (error == 0)
        return VDIFF_OK;
    return refuse_path(
        target, "it is complete, but may not last through a power cut: cannot sync its folder: %s",
        vd_describe_errno(error).text);
}

static vdiff_status finish_direct(vd_target *target)
{
    if (target->capacity != VDIFF_UNKNOWN)
        VD_TRY(check(target, "write", vd_sync(target->fd)));
    const int error = vd_file_close(target->fd);
    target->fd = -1;
    return check(target, "write", error);
}

vdiff_status vd_target_publish(vd_target *target)
{
    if (!target->is_staged)
        return finish_direct(target);
    if (takes_permissions(target)) {
        vd_attributes old_version = {0};
        vd_attributes own = {0};
        const vdiff_status status = give_permissions(target, &old_version, &own);
        vd_attributes_free(&old_version);
        vd_attributes_free(&own);
        VD_TRY(status);
    }
    VD_TRY(check(target, "write", vd_staged_complete(&target->staged)));
    /* Syncing can take long, and is the last chance to cancel. */
    VD_TRY(vd_progress(target->params.context, 0));
    const int error = vd_staged_rename(&target->staged, target->name, target->params.overwrite);
    VD_TRY(error == EEXIST ? refuse_existing(target) : check(target, "write", error));
    return vd_target_sync_folder(target);
}

void vd_target_close(vd_target *target)
{
    if (target->params.context == NULL)
        return;
    vdiff_output_free(target->output);
    vd_staged_discard(&target->staged);
    (void)vd_file_close(target->fd);
    target->params.context = NULL;
}
