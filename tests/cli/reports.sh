#!/usr/bin/env bash
# What the commands say: -v, --json, --info, --dump and the notices.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

hash_of() {
    xxhsum -H2 <"$1" | cut -d' ' -f1
}

# The last JSON describes old, new and patch.
json_describes_the_files() {
    equal "$(json format)" "$1"
    equal "$(json old_size) $(json old_hash)" "$(size_of old) $(hash_of old)"
    equal "$(json new_size) $(json new_hash)" "$(size_of new) $(hash_of new)"
    equal "$(json patch_size)" "$(size_of patch)"
}

test_json_has_sizes_and_hashes() {
    local format
    need xxhsum
    make_pair
    for format in vcdiff xdelta3 bsdiff tiny native; do
        expect 0 vdiff -f --json --format="$format" old new patch
        json_describes_the_files "$format"
        expect 0 vpatch -f --json old <(cat patch) out
        json_describes_the_files "$format"
    done
    expect 0 vpatch --info --json patch
    json_describes_the_files native
    expect 0 vpatch --replace --json new patch
    json_describes_the_files native
}

test_json_makes_way_for_data() {
    make_pair
    expect 0 vdiff --json --format=bsdiff old new -
    equal "$(json patch_size "$ERR")" "$(size_of "$OUT")"
    cp "$OUT" patch
    expect 0 vpatch --json old patch /dev/fd/1
    cmp "$OUT" new
    equal "$(json new_verified "$ERR")" false
}

test_what_each_format_verifies() {
    local format old new windows text
    make_pair
    while read -r format old new windows text; do
        vdiff -f --format="$format" old new patch
        expect 0 vpatch --info --json patch
        equal "$(json old_verified) $(json new_verified) $(json windows_verified)" "$old $new $windows"
        expect 0 vpatch --info patch
        printed "^format: +$format$"
        printed "^verifies: +$text$"
        expect 0 vpatch -f old patch out
        if [[ $new == true ]]; then silent; else said '^vpatch: patch: .*cannot prove that OLD and NEW'; fi
        expect 0 vpatch -qf old patch out
        silent
    done <<EOF
native true true false OLD and NEW
tiny true true false OLD and NEW
xdelta3 false false true each window of NEW only
vcdiff false false false nothing
bsdiff false false false nothing
EOF
    expect 0 vpatch --info --json patch
    equal "$(json old_size) $(json old_hash)" 'null null'
}

test_info() {
    need xxhsum
    make_pair
    expect 0 vpatch --info - <./patch
    printed '^old size: +20000 bytes \(19.5 KiB\)$'
    printed "^new hash: +$(hash_of new)$"
    printed "^patch size: +$(size_of patch) bytes$"
    printed '^apply memory: +[0-9]+ bytes'
}

test_verbose_streams_add_up_to_the_patch() {
    make_pair
    expect 0 vdiff -v old new -
    cmp "$OUT" patch
    equal "$(awk '/^stream/ { rows = 1; next } rows { sum += $(NF - 1); count++ }
        END { print sum, (count > 1) }' "$ERR")" "$(size_of patch) 1"
    expect 0 vpatch -v old patch out
    grep -q "^new size: *$(size_of new) bytes" "$ERR"
}

test_dump_accounts_for_all_of_new() {
    local format
    make_pair
    for format in native vcdiff bsdiff tiny; do
        vdiff -f --format="$format" old new patch
        expect 0 vpatch --dump patch
        empty sed -E '/^(#.*|(insert|run|(copy source|copy target|mend) [0-9]+) [0-9]+)$/d' "$OUT"
        equal "$(awk '!/^#/ { sum += $NF } END { print sum }' "$OUT")" "$(size_of new)"
    done
}

test_hint_about_compressed_inputs() {
    local name
    need gzip xz zstd bzip2
    random_bytes 1 20000 | od -Ax >old
    random_bytes 2 20000 | od -Ax >new
    for name in old new; do
        gzip -k $name && xz -k $name && zstd -q $name && bzip2 -k $name
        printf '\4\42\115\30' | cat - $name.xz >$name.lz4
        perl -e 'print pack "a20 v", "hsqs", 4' | cat - $name.zst >$name.squashfs
    done
    expect 0 vdiff -f --unpack=none <(cat old.gz) new.gz patch
    said 'compressed \(gzip\); --unpack=deflate would'
    expect 0 vdiff -f --compat=1.0 old.gz new.gz patch
    said 'compressed \(gzip\); diffing the unpacked contents would'
    expect 0 vdiff -f old.xz new.xz patch
    said 'compressed \(xz\); --unpack=deflate,xz .*--contents'
    expect 0 vdiff -f old.zst new.zst patch
    said 'compressed \(zstd\); --contents would'
    expect 0 vdiff -f old.bz2 new.bz2 patch
    said 'compressed \(bzip2\); --contents would'
    expect 0 vdiff -f old.lz4 new.lz4 patch
    said 'compressed \(LZ4\); diffing the unpacked contents would'
    expect 0 vdiff -f old.squashfs new.squashfs patch
    said 'compressed \(squashfs\); --unpack=deflate,xz would'
    # A patch of a fifth of NEW is poor for an image in pieces, but not for a single stream.
    random_bytes 3 100000 | tee -a {old,new}.{squashfs,bz2} >/dev/null
    expect 0 vdiff -f old.squashfs new.squashfs patch
    said 'compressed \(squashfs\)'
    for name in '-q old.xz new.xz' 'old new.xz' 'new.xz new.xz' 'old.gz new.gz' 'old.bz2 new.bz2' \
        '--unpack=xz old.xz new.xz' '--contents old.zst new.zst'; do
        # shellcheck disable=SC2086
        expect 0 vdiff -f $name patch
        silent
    done
}

test_changes_of_a_directory() {
    mkdir old new
    echo same | tee old/same >new/same
    echo 1 >old/edited
    echo 123 >new/edited
    echo 12345 >old/gone
    ln -s same new/$'odd\n"\xff'
    vdiff old new patch
    expect 0 vpatch --info patch
    printed '^changed edited \(file, 2 bytes, mode 644 -> file, 4 bytes, mode 644\)$'
    printed '^removed gone \(file, 6 bytes, mode 644\)$'
    printed '^added   odd\\n"\\xff \(symlink to same\)$'
    expect 0 vpatch --info --json patch
    equal "$(json directory)" true
    equal "$(json changes.1)" \
        '{"change":"removed","new":null,"old":{"mode":"0644","size":6,"type":"file"},"path":"gone"}'
    equal "$(json changes.2.path_hex) $(json changes.2.new.target)" '6f64640a22ff same'
    vdiff -f old old patch
    expect 0 vpatch --info --json patch
    equal "$(json changes)" '[]'
}

test_info_has_the_streams_that_the_diff_reported() {
    local format stored
    make_pair
    for format in native vcdiff xdelta3 bsdiff tiny; do
        expect 0 vdiff -f --json --format="$format" old new patch
        stored="$(json streams.0.name) $(json streams.0.stored_size)"
        expect 0 vpatch --info --json <(cat patch)
        equal "$(json streams.0.name) $(json streams.0.stored_size)" "$stored"
    done
}

test_an_unknown_raw_size_is_not_a_number() {
    make_pair
    vdiff -f --format=tiny old new patch
    vdiff --format=tiny new old back
    expect 0 vpatch --info patch
    printed '^steps +[0-9]+ +[0-9.]+%$'
    expect 0 vpatch --check --json old patch back
    equal "$(json streams.0.raw_size)" null
}

test_limits_give_the_figure_and_the_way_out() {
    local format needed
    make_pair
    for format in native vcdiff bsdiff tiny; do
        expect 0 vdiff -f --json --format="$format" old new patch
        needed=$(json apply_memory)
        expect 5 vpatch --memory=1M --check old patch
        said "needs at least $needed bytes"
        expect 5 vpatch --max-output=1k --check old patch
        said '1024 bytes; raise the limit'
    done
}

test_modelled_streams_have_no_raw_size() {
    seq 20000 >old
    sed 's/77/a/' old >new
    vdiff -9 old new patch
    expect 0 vpatch --info --json patch
    printed '"raw_size":null'
}

run_tests "$@"
