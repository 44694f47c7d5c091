/* Running tasks side by side. A thread that cannot be started is no error: the others, or the
 * caller alone, do its share. */
#ifndef VD_OS_THREADS_H
#define VD_OS_THREADS_H

#include "base/bytes.h"
#include "base/status.h"

#include <pthread.h>

/* How many threads can run at once, within the affinity mask and the control group's quota. */
unsigned vd_core_count(void);

typedef pthread_t vd_thread;
/* Starts a thread with a small stack. */
bool vd_thread_start(vd_thread *thread, void *(*run)(void *), void *argument);
void vd_thread_join(vd_thread thread);

typedef pthread_mutex_t vd_mutex;
#define VD_MUTEX_INITIALIZER PTHREAD_MUTEX_INITIALIZER
bool vd_mutex_init(vd_mutex *mutex);
void vd_mutex_destroy(vd_mutex *mutex);
void vd_mutex_lock(vd_mutex *mutex);
void vd_mutex_unlock(vd_mutex *mutex);

typedef pthread_cond_t vd_condition;
#define VD_CONDITION_INITIALIZER PTHREAD_COND_INITIALIZER
void vd_condition_destroy(vd_condition *condition);
void vd_condition_wait(vd_condition *condition, vd_mutex *mutex);
void vd_condition_broadcast(vd_condition *condition);

/* `worker` is below the thread count, and no two running tasks have the same. */
typedef vdiff_status (*vd_task_fn)(void *user, size_t task, unsigned worker);

/* Runs tasks 0 to `count` - 1, starting them in order, and stops starting them after a failure. */
vdiff_status vd_parallel(unsigned threads, size_t count, vd_task_fn run, void *user);

/* The same, and `consume` follows each task's `produce`, one at a time and in order. At most
 * `slots` tasks are between the start of one and the end of the other, so task % slots can name the
 * place for a result. */
vdiff_status vd_pipeline(unsigned threads, size_t count, size_t slots, vd_task_fn produce,
                         vd_task_fn consume, void *user);

#endif
