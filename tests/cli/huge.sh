#!/usr/bin/env bash
# Offsets past 2^31 and 2^32, in sparse files of 5 GiB. Run by `make check-slow`.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

MIB=$((1 << 20))

# put FILE OFFSET: writes standard input there.
put() {
    dd of="$1" bs=64k seek="$2" oflag=seek_bytes conv=notrunc status=none
}

# make_images SIZE MARK MARK: data lies before, across and after each mark. NEW has all of it edited
# in place, except that the pieces beside the marks have moved across both of them.
make_images() {
    local marks=("$2" "$3") i
    rm -f old new
    truncate -s "$1" old new
    for i in 0 1; do
        random_bytes $((10 + i)) $((2 * MIB)) >across
        random_bytes $((20 + i)) "$MIB" >before
        random_bytes $((30 + i)) "$MIB" >after
        put old $((marks[i] - MIB)) <across
        put old $((marks[i] - 4 * MIB)) <before
        put old $((marks[i] + 4 * MIB)) <after
        edited 1 across | put new $((marks[i] - MIB))
        printf edit | put new $((marks[i] - 2))
        edited 2 before | put new $((marks[1 - i] + 4 * MIB + 3))
        edited 3 after | put new $((marks[1 - i] - 4 * MIB - 3))
    done
}

test_no_jump_in_patch_size() {
    local level small
    for level in -1 -5; do
        make_images $((80 * MIB)) $((32 * MIB)) $((64 * MIB))
        round_trip old new "$level"
        small=$(size_of trip.patch)
        make_images $((5120 * MIB)) $((1 << 31)) $((1 << 32))
        (($(du -k new | cut -f1) < 100000)) || skip "this file system has no holes"
        vdiff -f "$level" old new patch
        echo "$level: $small bytes for 80 MiB, $(size_of patch) bytes for 5 GiB"
        at_most "$(size_of patch)" $((2 * small))
        vpatch -f old patch out
        cmp out new
        at_most "$(du -k out | cut -f1)" 100000
    done
}

test_xdelta3_applies_our_vcdiff() {
    need xdelta3
    local format
    make_images $((5120 * MIB)) $((1 << 31)) $((1 << 32))
    for format in vcdiff xdelta3; do
        vdiff -f --format=$format old new patch
        at_most "$(size_of patch)" 65536
        xdelta3 -dc -s old patch | cmp - new
    done
}

run_tests "$@"
