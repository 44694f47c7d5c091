#!/usr/bin/env bash
# Patches written by releases, which every later version must apply. Each is in base64.
# Add patches; never change or remove one.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/compat/pairs.sh
. "$SOURCE/tests/compat/pairs.sh"

test_every_kept_patch_applies() {
    local kept pair count=0
    for kept in "$SOURCE"/tests/compat/patches/*; do
        pair=$(pair_of "$kept")
        make_kept_pair "$pair"
        base64 -d "$kept" >./patch
        vpatch -q --preserve=setuid,xattrs "$pair.old" patch result || fail "${kept##*/} no longer applies"
        diff -r --no-dereference result "$pair.new"
        rm -r result
        count=$((count + 1))
    done
    at_most "$FIRST_RELEASE_COUNT" "$count"
}

readonly FIRST_RELEASE_COUNT=31
run_tests "$@"
