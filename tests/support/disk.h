/* A simulated machine with a file and a journal, which can be stopped at any write or sync. */
#ifndef TESTS_DISK_H
#define TESTS_DISK_H

#include "support/samples.h"
#include "update/in_place/update.h"

#define NEVER UINT64_MAX

typedef struct sim_machine sim_machine;

typedef struct sim_storage {
    vd_storage storage; /* first, so that the calls can find the rest */
    sim_machine *machine;
    vd_buffer cached;  /* what a read gives */
    vd_buffer durable; /* what it was at the last sync */
    vd_buffer dirty;   /* a byte for each page: it has been written since */
    vd_buffer written; /* likewise: it has ever been written */
    uint64_t limit;    /* on the size of a file */
} sim_storage;

struct sim_machine {
    sim_storage file;
    sim_storage journal;
    uint64_t random;
    vd_barrier ignored; /* syncs of this kind do nothing; VD_BARRIERS for none */
    uint64_t steps;     /* writes, syncs, resizings and removals, in this run */
    uint64_t stop_at;   /* that step is cut short, and all later calls fail */
    vd_options options;
    vd_facts facts;
    char message[VD_LONGEST_MESSAGE];
};

/* The file holds `contents`, and there is no journal. */
void sim_open(sim_machine *machine, const vd_buffer *contents, uint64_t seed);
void sim_close(sim_machine *machine);
/* Turns one into a device, with noise after what it holds. */
void sim_make_device(sim_storage *storage, size_t size);

/* Updates the file until the step `stop_at`. Stopping is a kill or a full disk: nothing is lost. */
vdiff_status sim_update(sim_machine *machine, const vd_buffer *patches, size_t count,
                        uint64_t stop_at);
/* Keeps, loses, tears or garbles each page that is not synced, and keeps or loses a new size. */
void sim_cut_power(sim_machine *machine);

bool sim_file_is(const sim_machine *machine, const vd_buffer *contents);
bool sim_is_unfinished(sim_machine *machine);

/* A native patch. `spare` is VDIFF_UNKNOWN for an ordinary one. Stores what it says it needs. */
vd_buffer sim_diff(const vd_buffer *old_version, const vd_buffer *new_version, unsigned level,
                   uint64_t spare, uint64_t *need);

#endif
