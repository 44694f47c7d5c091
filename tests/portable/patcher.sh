#!/usr/bin/env bash
# Holds the smallest build of the patcher, which PATCHER_BUILD names, against the full build.
: "${PATCHER_BUILD:?}"
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/compat/pairs.sh
. "$SOURCE/tests/compat/pairs.sh"

test_it_is_built_alone_and_static() {
    [[ ! -e $PATCHER_BUILD/vdiff && ! -e $PATCHER_BUILD/lib/match/suffix.lo ]]
    expect 0 readelf -d "$PATCHER_BUILD/vpatch"
    printed 'no dynamic section'
}

test_no_vpatch_links_the_differ() {
    local program
    for program in "$BUILD/vpatch" "$PATCHER_BUILD/vpatch"; do
        { nm "$program" && readelf -d "$program"; } >symbols
        grep -q vd_executor_open symbols
        expect 1 grep -E 'divsufsort|vd_diff|vd_align|vd_finder|vd_native_format' symbols
    done
}

test_it_applies_our_formats_and_names_the_others() {
    local kept pair
    for kept in "$SOURCE"/tests/compat/patches/*; do
        pair=$(pair_of "$kept")
        make_kept_pair "$pair"
        base64 -d "$kept" >./patch
        if [[ $kept =~ -(vcdiff|xdelta3|bsdiff|lzfu)$ ]]; then
            expect 5 "$PATCHER_BUILD/vpatch" "$pair.old" patch result
        else
            "$PATCHER_BUILD/vpatch" -q --preserve=setuid,xattrs "$pair.old" patch result
            diff -r --no-dereference result "$pair.new"
            rm -r result
        fi
    done
}

run_tests "$@"
