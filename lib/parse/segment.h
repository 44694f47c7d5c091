/* Turns one segment of NEW into instructions: plans it, gathers the finder's text, and parses the
 * gaps. The result depends on nothing that another segment did. */
#ifndef VD_PARSE_SEGMENT_H
#define VD_PARSE_SEGMENT_H

#include "align/anchors.h"
#include "format/format.h"
#include "parse/search_window.h"
#include "parse/sources.h"

/* How much the finder is shown. */
typedef struct vd_scope {
    uint32_t source_per_gap_byte;
    uint32_t least_source; /* an OLD of up to this size is shown whole, however few the gaps */
    uint32_t most_source;
    uint32_t history;
} vd_scope;

/* The same for many segments. */
typedef struct vd_parse_job {
    const vd_format_writer *format;
    const vd_writer_params *params;
    vd_limits limits;
    vdiff_parse parse;
    const vd_finder *finder;
    vd_search search;
    vd_scope scope;
    vd_cut_prices cut_prices;
    const vd_anchors *anchors; /* or NULL, for the parsers to do without */
    const vd_span *spans;
    size_t span_count;
    uint64_t spans_start; /* nothing is known of NEW before here */
    const vd_leftovers *leftovers;
    const vd_shift_map *map;
    /* A quicker job for a segment whose gaps are noise, where a deep search finds nothing; or NULL.
     */
    const struct vd_parse_job *for_noise;
} vd_parse_job;

/* One thread's tools. Starts zeroed, apart from the caches, which the owner opens. */
typedef struct vd_workspace {
    vd_cache old_version;
    vd_cache new_version;
    vd_plan plan;
    vd_buffer source;
    vd_buffer history;
    vd_search_window window;
    vd_region finder;
    vd_region prices;
    vd_region literal_prices;
    vd_region scratch;
} vd_workspace;

/* A segment and the memory under it. Starts zeroed, and can be used again and again. */
typedef struct vd_parsed {
    vd_segment segment;
    vd_region target;
    vd_region base;
    vd_buffer instructions;
} vd_parsed;

vdiff_status vd_parse_segment(const vd_parse_job *job, vd_extent extent, vd_workspace *workspace,
                              vd_parsed *parsed);
void vd_workspace_free(vd_workspace *workspace);
void vd_parsed_free(vd_parsed *parsed);

#endif
