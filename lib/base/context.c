#include "base/context.h"

#include "base/threads.h"

#include <stdarg.h>
#include <stdio.h>

void vd_call_begin(vdiff_context *context)
{
    context->threads = context->options.threads > 0 ? context->options.threads : vd_core_count();
    context->facts = (vd_facts){
        .format = VDIFF_UNKNOWN,
        .old_version.size = VDIFF_UNKNOWN,
        .new_version.size = VDIFF_UNKNOWN,
        .patch_size = VDIFF_UNKNOWN,
        .apply_memory = VDIFF_UNKNOWN,
        .verified = VDIFF_UNKNOWN,
        .is_directory = VDIFF_UNKNOWN,
        .chain_index = VDIFF_UNKNOWN,
        .chain_skipped = VDIFF_UNKNOWN,
    };
    context->cancelled = false;
    context->work_done = 0;
    context->work_total = 0;
    vd_forget_failure(context);
}

vdiff_status vd_call_end(vdiff_context *context, vdiff_status status)
{
    if (status == VDIFF_OK) {
        vd_forget_failure(context);
        return status;
    }
    vd_record_failure(context, status, VDIFF_SUBJECT_NONE, "%s", vdiff_status_text(status));
    return context->status;
}

void vd_record_failure(vdiff_context *context, vdiff_status status, vdiff_subject subject,
                       const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    pthread_mutex_lock(&context->lock);
    if (context->status == VDIFF_OK) {
        context->status = status;
        context->subject = subject;
        (void)vsnprintf(context->message, sizeof context->message, format, arguments);
    }
    pthread_mutex_unlock(&context->lock);
    va_end(arguments);
}

void vd_record_errno(vdiff_context *context, vdiff_subject subject, const char *action, int error)
{
    char space[128] = "unknown error";
#ifdef STRERROR_R_CHAR_P
    const char *const reason = strerror_r(error, space, sizeof space);
#else
    const char *const reason = space;
    (void)strerror_r(error, space, sizeof space);
#endif
    vd_record_failure(context, VDIFF_ERROR_SYSTEM, subject, "cannot %s: %s", action, reason);
}

void vd_forget_failure(vdiff_context *context)
{
    pthread_mutex_lock(&context->lock);
    context->status = VDIFF_OK;
    context->subject = VDIFF_SUBJECT_NONE;
    context->message[0] = '\0';
    pthread_mutex_unlock(&context->lock);
}

void vd_progress_expect(vdiff_context *context, uint64_t total)
{
    pthread_mutex_lock(&context->lock);
    context->work_total = total;
    pthread_mutex_unlock(&context->lock);
}

vdiff_status vd_progress(vdiff_context *context, uint64_t work)
{
    pthread_mutex_lock(&context->lock);
    context->work_done += work;
    const uint64_t total = context->work_total;
    const uint64_t done = total > 0 ? vd_min64(context->work_done, total) : context->work_done;
    if (!context->cancelled && context->progress != NULL)
        context->cancelled = context->progress(context->progress_user, done, total) != 0;
    const vdiff_status status = context->cancelled ? VDIFF_ERROR_CANCELLED : VDIFF_OK;
    pthread_mutex_unlock(&context->lock);
    return status;
}

void vd_count_stream(vdiff_context *context, const char *name, uint64_t raw_size,
                     uint64_t stored_size)
{
    vd_facts *const facts = &context->facts;
    size_t index = 0;
    while (index < facts->stream_count && strcmp(facts->streams[index].name, name) != 0)
        index++;
    if (index == VD_MAX_STREAMS)
        return;
    if (index == facts->stream_count)
        facts->streams[facts->stream_count++] = (vd_stream_fact){name, 0, 0};
    uint64_t *const sum = &facts->streams[index].raw_size;
    *sum = *sum == VDIFF_UNKNOWN || raw_size == VDIFF_UNKNOWN ? VDIFF_UNKNOWN : *sum + raw_size;
    facts->streams[index].stored_size += stored_size;
}

const char *vdiff_status_text(vdiff_status status)
{
    static const char *const texts[] = {
        [VDIFF_OK] = "success",
        [VDIFF_ERROR_SYSTEM] = "a system call failed",
        [VDIFF_ERROR_MEMORY] = "out of memory",
        [VDIFF_ERROR_ARGUMENT] = "invalid argument",
        [VDIFF_ERROR_WRONG_OLD] = "not the version that the patch was made from",
        [VDIFF_ERROR_ALREADY_NEW] = "already the new version",
        [VDIFF_ERROR_NOT_A_PATCH] = "not a patch",
        [VDIFF_ERROR_DAMAGED] = "the patch is damaged",
        [VDIFF_ERROR_UNSUPPORTED] = "the patch needs a feature that this version lacks",
        [VDIFF_ERROR_LIMIT] = "over a limit",
        [VDIFF_ERROR_CANCELLED] = "cancelled",
    };
    return (size_t)status < VD_COUNT(texts) ? texts[status] : "unknown status";
}
