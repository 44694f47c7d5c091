#include "base/context.h"

#include <stdarg.h>
#include <stdio.h>

unsigned vd_context_cores(vdiff_context *context)
{
    if (context->cores == 0)
        context->cores = vd_min32(vd_core_count(), VD_MAX_THREADS);
    return context->cores;
}

void vd_record_remedy(vdiff_context *context, vdiff_status status, vdiff_subject subject,
                      vdiff_remedy remedy, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vd_mutex_lock(&context->lock);
    if (context->status == VDIFF_OK) {
        context->status = status;
        context->subject = subject;
        context->remedy = remedy;
        (void)vsnprintf(context->message, sizeof context->message, format, arguments);
    }
    vd_mutex_unlock(&context->lock);
    va_end(arguments);
}

vd_error_text vd_describe_errno(int error)
{
    vd_error_text result;
    char space[sizeof result.text] = "unknown error";
#ifdef STRERROR_R_CHAR_P
    const char *const reason = strerror_r(error, space, sizeof space);
#else
    const char *const reason = space;
    (void)strerror_r(error, space, sizeof space);
#endif
    (void)snprintf(result.text, sizeof result.text, "%s", reason);
    return result;
}

void vd_record_errno(vdiff_context *context, vdiff_subject subject, const char *action, int error)
{
    vd_record_failure(context, VDIFF_ERROR_SYSTEM, subject, "cannot %s: %s", action,
                      vd_describe_errno(error).text);
}

void vd_forget_failure(vdiff_context *context)
{
    vd_mutex_lock(&context->lock);
    context->status = VDIFF_OK;
    context->subject = VDIFF_SUBJECT_NONE;
    context->remedy = VDIFF_REMEDY_NONE;
    context->message[0] = '\0';
    vd_mutex_unlock(&context->lock);
}

void vd_notice(vdiff_context *context, vdiff_severity severity, vdiff_subject subject,
               vdiff_remedy remedy, const char *format, ...)
{
    char text[VD_LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    vd_mutex_lock(&context->lock);
    if (context->notice != NULL)
        context->notice(context->notice_user, severity, subject, text, remedy);
    vd_mutex_unlock(&context->lock);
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
