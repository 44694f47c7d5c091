#!/usr/bin/env bash
# Patches written by releases, which every later version must apply. Each is in base64, as
# patches/PAIR-RELEASE-WHAT, and pairs.pl makes its inputs. Add patches; never change or remove one.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

test_every_kept_patch_applies() {
    local kept pair count=0
    for kept in "$SOURCE"/tests/compat/patches/*; do
        pair=${kept##*/}
        pair=${pair%%-*}
        [[ -e $pair.old ]] || perl "$SOURCE/tests/compat/pairs.pl" "$pair"
        base64 -d "$kept" >./patch
        vpatch -q "$pair.old" patch result || fail "${kept##*/} no longer applies"
        diff -r --no-dereference result "$pair.new"
        rm -r result
        count=$((count + 1))
    done
    at_most "$FIRST_RELEASE_COUNT" "$count"
}

readonly FIRST_RELEASE_COUNT=31
run_tests "$@"
