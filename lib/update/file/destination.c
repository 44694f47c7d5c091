/* Replacing a file atomically with whatever the caller writes. */
#include "update/file/destination.h"

#include "os/file.h"
#include "update/file/scratch.h"
#include "update/file/target.h"

#include <stdio.h>
#include <stdlib.h>

struct vdiff_destination {
    vd_watch inputs[2];
    size_t input_count;
    vd_target target;
    vd_scratch held; /* what waits for a target that cannot take it back */
    vdiff_input *written;
    char temporary_path[PATH_MAX + sizeof((vd_staged_file *)0)->name];
    char path[];
};

static vdiff_status watch(vdiff_destination *self, vdiff_context *context, const vdiff_input *input,
                          vdiff_subject subject)
{
    if (input == NULL)
        return VDIFF_OK;
    return vd_watch_begin(&self->inputs[self->input_count++], context, input, subject);
}

vdiff_status vd_destination_open(vdiff_context *context, const char *path, unsigned flags,
                                 const vdiff_input *old_version, const vdiff_input *new_version,
                                 vdiff_destination **destination)
{
    vdiff_destination *const self = calloc(1, sizeof *self + strlen(path) + 1);
    *destination = self;
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    memcpy(self->path, path, strlen(path) + 1);
    VD_TRY(watch(self, context, old_version, VDIFF_SUBJECT_OLD));
    VD_TRY(watch(self, context, new_version, VDIFF_SUBJECT_NEW));
    const vd_target_params params = {.context = context,
                                     .subject = VDIFF_SUBJECT_PATCH,
                                     .path = self->path,
                                     .overwrite = (flags & VDIFF_FILE_OVERWRITE) != 0,
                                     .inputs = self->inputs,
                                     .input_count = self->input_count};
    VD_TRY(vd_target_open(&self->target, &params));
    if (self->target.staged.name[0] != '\0')
        (void)snprintf(self->temporary_path, sizeof self->temporary_path, "%s/%s",
                       self->target.folder, self->target.staged.name);
    if (self->target.is_staged || (flags & VDIFF_FILE_HOLD) == 0)
        return VDIFF_OK;
    return vd_scratch_open(&self->held, context, VDIFF_SUBJECT_PATCH, NULL);
}

vdiff_output *vdiff_destination_get_output(const vdiff_destination *destination)
{
    return destination->held.is_open ? destination->held.output : destination->target.output;
}

const char *vdiff_destination_get_temporary_path(const vdiff_destination *destination)
{
    return destination->temporary_path[0] != '\0' ? destination->temporary_path : NULL;
}

vdiff_status vd_destination_read_back(vdiff_destination *destination, vdiff_input **written)
{
    const vd_target *const target = &destination->target;
    vdiff_context *const context = target->params.context;
    const int fd = destination->held.is_open ? destination->held.fd : target->staged.fd;
    if (fd < 0)
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_PATCH,
                       "it is written directly, and cannot be read back; have it held");
    const int error = vd_file_seek(fd, 0);
    if (error != 0)
        return vd_fail_errno(context, VDIFF_SUBJECT_PATCH, "read it back", error);
    vdiff_input_free(destination->written);
    *written = destination->written = vdiff_input_from_fd(fd);
    return *written != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

vdiff_status vd_destination_check_inputs(const vdiff_destination *destination)
{
    for (size_t i = 0; i < destination->input_count; i++)
        VD_TRY(vd_watch_check(&destination->inputs[i], destination->target.params.context));
    return VDIFF_OK;
}

vdiff_status vd_destination_publish(vdiff_destination *destination)
{
    vd_target *const target = &destination->target;
    VD_TRY(vd_destination_check_inputs(destination));
    if (destination->held.is_open) {
        VD_TRY(vd_scratch_rewind(&destination->held, target->params.context, VDIFF_SUBJECT_PATCH));
        VD_TRY(vd_output_bind(target->output, target->params.context, VDIFF_SUBJECT_PATCH));
        VD_TRY(vd_scratch_send(&destination->held, target->output));
    }
    return vd_target_publish(target);
}

void vdiff_destination_free(vdiff_destination *destination)
{
    if (destination == NULL)
        return;
    vdiff_input_free(destination->written);
    vd_scratch_close(&destination->held);
    vd_target_close(&destination->target);
    free(destination);
}
