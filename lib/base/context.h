/* What every layer shares during one call: the options, the first error, progress and the facts. */
#ifndef VD_BASE_CONTEXT_H
#define VD_BASE_CONTEXT_H

#include "base/cpu.h"
#include "base/status.h"

#include <pthread.h>

#define VD_MAX_STREAMS 16
#define VD_MAX_THREADS 1024

typedef struct vd_options {
    unsigned level;
    vdiff_format format;
    vdiff_matcher matcher;
    vdiff_parse parse;
    unsigned threads;
    uint64_t memory;
    uint64_t max_output;
    bool old_may_be_longer;
} vd_options;

/* What is known of OLD or NEW. */
typedef struct vd_identity {
    uint64_t size; /* or VDIFF_UNKNOWN */
    bool hashed;
    uint8_t hash[VDIFF_HASH_SIZE];
} vd_identity;

typedef struct vd_stream_fact {
    const char *name;
    uint64_t raw_size;
    uint64_t stored_size;
} vd_stream_fact;

/* Numbers are VDIFF_UNKNOWN until set. */
typedef struct vd_facts {
    uint64_t format;
    vd_identity old_version;
    vd_identity new_version;
    uint64_t patch_size;
    uint64_t apply_memory;
    uint64_t verified;
    uint64_t is_directory;
    uint64_t chain_index;
    uint64_t chain_skipped;
    vd_stream_fact streams[VD_MAX_STREAMS];
    size_t stream_count;
} vd_facts;

struct vdiff_context {
    vd_options options;
    const vd_cpu *cpu;
    unsigned threads; /* for this call; at least 1 */
    vd_facts facts;

    pthread_mutex_t lock; /* over the rest */
    vdiff_status status;
    vdiff_subject subject;
    char message[2048];
    vdiff_progress_fn progress;
    void *progress_user;
    bool cancelled;
    uint64_t work_done;
    uint64_t work_total;
};

/* Every public call runs between these two. vd_call_end() returns the call's result: the first
 * failure recorded, or else `status`. */
void vd_call_begin(vdiff_context *context);
vdiff_status vd_call_end(vdiff_context *context, vdiff_status status);

/* Records a failure unless there is one already, from any thread. The text follows "FILE: ", so it
 * starts in lower case, and gives the cause and then the way out. Running out of memory needs no
 * text: just return VDIFF_ERROR_MEMORY. */
__attribute__((format(printf, 4, 5))) void vd_record_failure(vdiff_context *context,
                                                             vdiff_status status,
                                                             vdiff_subject subject,
                                                             const char *format, ...);
/* The same for "cannot ACTION: " and the description of an errno value. */
void vd_record_errno(vdiff_context *context, vdiff_subject subject, const char *action, int error);
/* Drops the recorded failure, when its real cause has turned up. */
void vd_forget_failure(vdiff_context *context);

/* These record a failure and stand for its status, in a form that static analysis can follow. */
#define vd_fail(context, status, ...) (vd_record_failure(context, status, __VA_ARGS__), (status))
#define vd_fail_errno(...) (vd_record_errno(__VA_ARGS__), VDIFF_ERROR_SYSTEM)
#define vd_damaged(context, what)                                                                  \
    vd_fail(context, VDIFF_ERROR_DAMAGED, VDIFF_SUBJECT_PATCH,                                     \
            "the patch is damaged (%s); get a fresh copy", what)
#define vd_cut_short(context)                                                                      \
    vd_fail(context, VDIFF_ERROR_DAMAGED, VDIFF_SUBJECT_PATCH,                                     \
            "the patch is cut short; get a complete copy")

void vd_progress_expect(vdiff_context *context, uint64_t total);
/* Counts work (0 only polls), from any thread. Fails once the call is cancelled. */
vdiff_status vd_progress(vdiff_context *context, uint64_t work);

/* Adds to the sizes of the stream called `name`, a string constant. One thread at a time. */
void vd_count_stream(vdiff_context *context, const char *name, uint64_t raw_size,
                     uint64_t stored_size);

#endif
