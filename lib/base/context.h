/* What every layer shares during one call: the first error, notices and progress. */
#ifndef VD_BASE_CONTEXT_H
#define VD_BASE_CONTEXT_H

#include "base/cpu.h"
#include "base/facts.h"
#include "base/options.h"
#include "base/progress.h"
#include "base/status.h"
#include "base/stock.h"
#include "os/threads.h"

#define VD_MAX_THREADS 1024
#define VD_LONGEST_MESSAGE 2048

struct vdiff_context {
    /* Only lib/api touches these two. The layers below are handed what they need. */
    vd_options options;
    vd_facts facts;

    const vd_cpu *cpu;
    unsigned threads; /* for this call; at least 1 */
    unsigned cores;   /* 0 until vd_context_cores() has asked */

    vd_mutex lock; /* over the rest */
    vdiff_status status;
    vdiff_subject subject;
    vdiff_remedy remedy;
    char message[VD_LONGEST_MESSAGE];
    vdiff_notice_fn notice;
    void *notice_user;
    vdiff_progress_fn progress;
    void *progress_user;
    bool cancelled;
    uint64_t work_done;
    uint64_t work_total;
    vd_stages *stages; /* the innermost, or NULL */
    vd_stock stocks[VD_STOCK_KINDS];
};

/* vd_core_count(), asked once for each context: that takes longer than a small call does. */
unsigned vd_context_cores(vdiff_context *context);

/* Records a failure unless there is one already, from any thread. The text follows "FILE: ", so it
 * starts in lower case, and gives the cause and then the way out. It names no command's flag: end
 * it with the way out in words, and give the remedy, for which a command adds its flag. Running out
 * of memory needs no text: just return VDIFF_ERROR_MEMORY. */
__attribute__((format(printf, 5, 6))) void
vd_record_remedy(vdiff_context *context, vdiff_status status, vdiff_subject subject,
                 vdiff_remedy remedy, const char *format, ...);
#define vd_record_failure(context, status, subject, ...)                                           \
    vd_record_remedy(context, status, subject, VDIFF_REMEDY_NONE, __VA_ARGS__)
/* The same for "cannot ACTION: " and the description of an errno value. */
void vd_record_errno(vdiff_context *context, vdiff_subject subject, const char *action, int error);
/* The description of an errno value. */
typedef struct vd_error_text {
    char text[128];
} vd_error_text;
vd_error_text vd_describe_errno(int error);
/* Drops the recorded failure, when its real cause has turned up. */
void vd_forget_failure(vdiff_context *context);

/* These record a failure and stand for its status, in a form that static analysis can follow. */
#define vd_fail(context, status, ...) (vd_record_failure(context, status, __VA_ARGS__), (status))
#define vd_fail_with_remedy(context, status, ...)                                                  \
    (vd_record_remedy(context, status, __VA_ARGS__), (status))
#define vd_fail_errno(...) (vd_record_errno(__VA_ARGS__), VDIFF_ERROR_SYSTEM)
#define vd_damaged(context, what)                                                                  \
    vd_fail(context, VDIFF_ERROR_DAMAGED, VDIFF_SUBJECT_PATCH,                                     \
            "the patch is damaged (%s); get a fresh copy", what)
#define vd_cut_short(context)                                                                      \
    vd_fail(context, VDIFF_ERROR_DAMAGED, VDIFF_SUBJECT_PATCH,                                     \
            "the patch is cut short; get a complete copy")

/* Tells the caller of something that is no failure, from any thread. The text is like one's. */
__attribute__((format(printf, 5, 6))) void vd_notice(vdiff_context *context,
                                                     vdiff_severity severity, vdiff_subject subject,
                                                     vdiff_remedy remedy, const char *format, ...);

#endif
