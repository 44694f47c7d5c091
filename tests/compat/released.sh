#!/usr/bin/env bash
# Holds this build against the real release 1.0. RELEASED_SOURCE names its source, and RELEASED_BUILD
# its build folder; `.ci/run released` makes both from the history.
: "${RELEASED_SOURCE:?}" "${RELEASED_BUILD:?}"
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/compat/pairs.sh
. "$SOURCE/tests/compat/pairs.sh"

released() {
    "$RELEASED_BUILD/$1" "${@:2}"
}

# both_ways OLD NEW VDIFF_OPTION...: each release applies the other's patch.
both_ways() {
    released vdiff -qf "${@:3}" "$1" "$2" theirs
    vpatch -qf "$1" theirs result
    diff -r --no-dereference result "$2" || fail "a wrong result from 1.0's patch with ${*:3}"
    vdiff -qf --compat=1.0 --json "${@:3}" "$1" "$2" ours >summary
    equal "$(json needs_version summary)" 1.0
    released vpatch -qf "$1" ours result
    diff -r --no-dereference result "$2" || fail "a wrong result from 1.0's vpatch with ${*:3}"
    rm -r result
}

test_every_level_and_format() {
    local level format
    strip -o old "$RELEASED_BUILD/vpatch"
    strip -o new "$RELEASED_BUILD/vdiff"
    seq 1 8000 >text
    for level in {1..9}; do
        for format in native vcdiff xdelta3 bsdiff tiny; do
            both_ways old new "-$level" "--format=$format"
        done
        both_ways /dev/null text "-$level" --format=lzfu
    done
}

# These pairs call for each feature, so they show that --compat holds every one back.
test_the_pairs_of_the_kept_patches() {
    local pair
    for pair in $(kept_pairs); do
        make_kept_pair "$pair"
        both_ways "$pair.old" "$pair.new" -5
    done
}

test_a_promise_of_room_needs_no_new_patcher() {
    make_pair 300000
    vdiff -f --compat=1.0 --in-place=1M old new patch
    released vpatch old patch - | cmp - new
}

test_each_newer_feature_is_exit_5() {
    local kept pair count=0
    for kept in "$SOURCE"/tests/compat/patches/*-1.1.0-*; do
        pair=$(pair_of "$kept")
        make_kept_pair "$pair"
        base64 -d "$kept" >./patch
        vpatch --info --json patch >summary
        equal "$(json needs_version summary)" 1.1
        expect 5 released vpatch "$pair.old" patch result
        expect 5 released vpatch --info patch
        [[ ! -e result ]]
        count=$((count + 1))
    done
    at_most 1 "$count"
}

test_json_keeps_its_keys_and_values() {
    make_pair
    released vdiff -f old new patch
    released vpatch --info --json patch >theirs
    vpatch --info --json patch >ours
    local key
    for key in format directory {old,new}_{size,hash,verified} patch_size windows_verified; do
        equal "$(json "$key" ours)" "$(json "$key" theirs)"
    done
    at_most 1 "$(json apply_memory ours)"
}

test_its_programs_run_with_this_library() {
    local library=$BUILD/lib/.libs
    awk '/^```/ { inside = $0 == "```c"; next } inside' "$RELEASED_SOURCE/doc/api.md" >example.c
    link_with_release() {
        cc -I"$RELEASED_SOURCE/lib" -include "$RELEASED_BUILD/config.h" -o "$@" -pthread \
            -L"$RELEASED_BUILD/lib/.libs" -lvdiff
    }
    link_with_release example example.c
    # Its vpatch is a program that uses nearly every call.
    local sources=("$RELEASED_SOURCE"/src/*.c)
    link_with_release their-vpatch "${sources[@]/*\/vdiff.c/-g}"
    export LD_LIBRARY_PATH=$library LD_BIND_NOW=1
    expect 0 ldd example
    printed "=> $library/libvdiff\.so\.1"
    expect 0 ./example
    printed 'over the sleeping dog\.$'

    make_pair
    edited 3 new >newer
    vdiff new newer second
    ./their-vpatch --replace old patch second
    cmp old newer
    mkdir a b
    cp new b
    vdiff a b tree
    ./their-vpatch --replace a tree
    diff -r a b
    nm -D --defined-only "$library/libvdiff.so.1" | awk '{ print $3 }' | sort >exported
    empty comm -23 <(sort "$RELEASED_SOURCE/tests/install/symbols.txt") exported
}

run_tests "$@"
