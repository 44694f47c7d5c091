#!/usr/bin/env bash
# Holds a cross build against the native one: it must apply the same patches and make the same bytes.
# CROSS_BUILD names its folder, and EMULATOR what runs it.
: "${CROSS_BUILD:?}" "${EMULATOR:?}"
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/compat/pairs.sh
. "$SOURCE/tests/compat/pairs.sh"

foreign() {
    "$EMULATOR" "$CROSS_BUILD/$1" -qf "${@:2}"
}

# agree VDIFF_OPTION...: on old and new.
agree() {
    rm -rf rebuilt
    vdiff -qf "$@" old new ours
    foreign vpatch old ours rebuilt
    diff -r --no-dereference new rebuilt || fail "a wrong result with $*"
    foreign vdiff "$@" old new theirs
    cmp ours theirs || fail "other bytes with $*"
}

make_texts() {
    seq 1 8000 >old
    seq 500 9000 | sed 's/77$/seventy/' >new
}

# The two commands share most of their code, at different addresses, which calls for a shift map.
test_every_level() {
    local level
    strip -o old "$BUILD/vpatch"
    strip -o new "$BUILD/vdiff"
    for level in {1..9}; do
        agree "-$level"
    done
}

test_every_format() {
    local level format
    for level in {1..9}; do
        make_texts
        for format in vcdiff xdelta3 bsdiff tiny; do
            agree "-$level" "--format=$format"
        done
        : >old
        agree "-$level" --format=lzfu
    done
}

test_every_finder() {
    local matcher
    make_texts
    for matcher in vdelta anchor chain tree suffix context; do
        agree "--matcher=$matcher"
    done
}

test_many_segments() {
    seq 1 1500000 >old
    { tail -c 5000000 old && head -c 5000000 old; } | sed 's/7777/8/' >new
    agree -1
    agree -5
}

test_directories() {
    mkdir -p old/bin new/sbin
    cp "$SOURCE/configure.ac" old/bin/file
    edited 1 old/bin/file >new/sbin/file
    ln -s sbin new/bin
    agree -5
}

# Between them, these use every feature of the formats.
test_kept_patches_and_their_pairs() {
    local kept pair
    for kept in "$SOURCE"/tests/compat/patches/*; do
        pair=$(pair_of "$kept")
        make_kept_pair "$pair"
        base64 -d "$kept" >./patch
        rm -rf rebuilt
        foreign vpatch --preserve=setuid,xattrs "$pair.old" patch rebuilt
        diff -r --no-dereference "$pair.new" rebuilt || fail "a wrong result from ${kept##*/}"
    done
    for pair in $(kept_pairs); do
        rm -rf old new
        mv "$pair.old" old
        mv "$pair.new" new
        agree -5
    done
}

test_in_place() {
    make_texts
    agree --in-place=1M
    cp old file
    foreign vpatch --in-place file ours
    cmp file new
    agree --format=tiny --in-place=16k
}

# place SEED FILE OFFSET
place() {
    random_bytes "$1" 100000 | dd of="$2" bs=64k oflag=seek_bytes seek="$3" conv=notrunc status=none
}

# Sparse files, with data that moves across 2^31 and 2^32.
test_files_over_4_gib() {
    expect 0 readelf -h "$CROSS_BUILD/vpatch"
    grep -q ELF32 "$OUT" || skip 'only for 32-bit builds'
    place 1 old $((2 ** 31 - 1000))
    place 2 old $((2 ** 32 + 1000000))
    place 2 new $((2 ** 31 - 2000))
    place 1 new $((2 ** 32 - 3000))
    agree -1
    at_most "$(size_of ours)" 20000
}

run_tests "$@"
