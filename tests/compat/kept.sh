#!/usr/bin/env bash
# Patches written by releases, which every later version must apply. Each is in base64, as
# patches/PAIR-RELEASE-WHAT, and pairs/PAIR.pl or else pairs.pl makes its inputs.
# Add patches; never change or remove one.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

make_kept_pair() {
    local own=$SOURCE/tests/compat/pairs/$1.pl
    if [[ -e $own ]]; then perl "$own"; else perl "$SOURCE/tests/compat/pairs.pl" "$1"; fi
}

test_every_kept_patch_applies() {
    local kept pair count=0
    for kept in "$SOURCE"/tests/compat/patches/*; do
        pair=${kept##*/}
        pair=${pair%%-*}
        [[ -e $pair.old ]] || make_kept_pair "$pair"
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
