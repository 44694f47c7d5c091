#include "update/file/watch.h"

#include "os/inode.h"

vdiff_status vd_watch_begin(vd_watch *watch, vdiff_context *context, const vdiff_input *input,
                            vdiff_subject subject)
{
    static const char *const roles[] = {
        [VDIFF_SUBJECT_OLD] = "OLD", [VDIFF_SUBJECT_NEW] = "NEW", [VDIFF_SUBJECT_PATCH] = "PATCH"};
    if (input == NULL)
        return VDIFF_ERROR_MEMORY;
    *watch = (vd_watch){.name = input->name != NULL ? input->name : roles[subject],
                        .subject = subject,
                        .fd = input->owns_fd ? -1 : input->fd};
    const int error = watch->fd >= 0 ? vd_file_stat(watch->fd, &watch->info) : 0;
    return error == 0 ? VDIFF_OK : vd_fail_errno(context, subject, "read", error);
}

bool vd_watch_sees_change(const vd_watch *watch, const struct stat *now)
{
    const struct stat *const then = &watch->info;
    if (!vd_same_inode(now, then) || now->st_size != then->st_size ||
        now->st_mtim.tv_sec != then->st_mtim.tv_sec ||
        now->st_mtim.tv_nsec != then->st_mtim.tv_nsec)
        return true;
    /* Only OLD hands its mode and owner on. */
    return watch->subject == VDIFF_SUBJECT_OLD &&
           (now->st_mode != then->st_mode || now->st_uid != then->st_uid ||
            now->st_gid != then->st_gid);
}

vdiff_status vd_watch_check(const vd_watch *watch, vdiff_context *context)
{
    struct stat now;
    if (!S_ISREG(watch->info.st_mode))
        return VDIFF_OK;
    const int error = vd_file_stat(watch->fd, &now);
    if (error != 0)
        return vd_fail_errno(context, watch->subject, "read", error);
    const bool is_gone =
        watch->subject == VDIFF_SUBJECT_OLD && now.st_nlink == 0 && watch->info.st_nlink > 0;
    if (!is_gone && !vd_watch_sees_change(watch, &now))
        return VDIFF_OK;
    vd_forget_failure(context);
    return vd_fail(context, VDIFF_ERROR_SYSTEM, watch->subject,
                   "it %s while it was being read; try again when nothing is writing to it",
                   now.st_size < watch->info.st_size ? "shrank" : "changed");
}
