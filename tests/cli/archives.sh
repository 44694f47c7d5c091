#!/usr/bin/env bash
# Diffing inside the output of real compressors and archivers.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

# make_texts [SIZE]: old and new, which compress.
make_texts() {
    random_bytes 1 "${1:-60000}" | od -Ax -tx1 >old
    edited 2 old >new
}

# make_trees: old.d and new.d, in which a few of many files differ.
make_trees() {
    local number
    mkdir old.d
    for number in {1..12}; do
        random_bytes "$number" $((number * 900)) | od -Ax -tx1 >"old.d/file$number"
    done
    : >old.d/empty
    cp -R old.d new.d
    for number in 3 11; do
        edited "$number" "old.d/file$number" >"new.d/file$number"
    done
    touch -d 2020-01-01 old.d/* old.d
    touch -d 2021-01-01 new.d/* new.d
}

# pack COMMAND...: filters old and new into old.z and new.z.
pack() {
    "$@" <old >old.z
    "$@" <new >new.z
}

# unpacks LIMIT [OPTION...]: old.z to new.z takes at most so many bytes.
unpacks() {
    round_trip old.z new.z "${@:2}"
    at_most "$(size_of trip.patch)" "$1"
}

stays_packed() {
    round_trip old.z new.z
    expect 0 vpatch --info --json trip.patch
    equal "$(json temporary_space)" 0
    vdiff -q --unpack=none old.z new.z - | cmp - trip.patch
}

test_gzip_encoders() {
    local command
    need gzip pigz libdeflate-gzip
    make_texts
    for command in 'gzip -1' 'gzip -9' 'gzip --rsyncable' pigz 'pigz -z'; do
        # shellcheck disable=SC2086
        pack $command
        unpacks 550
    done
    pack libdeflate-gzip
    unpacks 2500
}

test_node() {
    need node
    make_texts
    pack node -e 'process.stdin.pipe(require("zlib").createGzip({level: 9})).pipe(process.stdout)'
    unpacks 450
}

test_go() {
    need go
    make_texts
    cat >gz.go <<'END'
package main
import ("compress/gzip"; "io"; "os")
func main() { w := gzip.NewWriter(os.Stdout); io.Copy(w, os.Stdin); w.Close() }
END
    GOCACHE=$PWD/cache go build -o gz gz.go
    pack ./gz
    unpacks 450
}

test_an_unknown_encoder_is_puffed_if_that_is_smaller() {
    need libdeflate-gzip
    make_texts 400000
    { cat old && echo more; } >new
    printf X | dd of=new bs=1 seek=1000 conv=notrunc status=none
    pack libdeflate-gzip -12
    unpacks 400000
    expect 0 vpatch --info trip.patch
    printed 'deflate corrections +0 '
}

test_members_names_and_trailing_bytes() {
    local name
    need gzip
    make_texts
    for name in old new; do
        { gzip -c $name && gzip -1 <$name && gzip </dev/null && echo trailing; } >$name.z
    done
    unpacks 700
}

test_zip_and_its_kin() {
    local name options
    need zip
    make_trees
    for options in '' -0 -9 -fz -fd '-X -D'; do
        for name in old new; do
            # shellcheck disable=SC2086
            (cd $name.d && zip -qr $options ../packed.zip .)
            cat <(echo '#!/bin/launcher') packed.zip >$name.z
            rm packed.zip
        done
        unpacks 1100
    done
    make_texts
    pack zip -q
    unpacks 500
}

test_jar() {
    need jar
    make_trees
    jar cf old.z -C old.d .
    jar cf new.z -C new.d .
    unpacks 700
}

test_an_encrypted_zip_round_trips() {
    need zip
    make_trees
    zip -qr -P secret - old.d >old.z
    zip -qr -P secret - new.d >new.z
    round_trip old.z new.z
}

test_squashfs() {
    local name compressor
    need mksquashfs
    make_trees
    for compressor in gzip xz; do
        for name in old new; do
            mksquashfs $name.d $name.z -comp $compressor -noappend -quiet -no-progress
        done
        unpacks 1000 --unpack=deflate,xz
    done
}

test_compressed_elf_sections() {
    local name
    need objcopy
    make_texts
    for name in old new; do
        objcopy --strip-debug --add-section .debug_text=$name "$(type -P true)" $name.elf
        objcopy --compress-debug-sections=zlib $name.elf $name.z
    done
    at_most "$(size_of new.z)" $(($(size_of new.elf) - 50000))
    unpacks 600
}

test_nested_in_tars_and_directories() {
    local name
    need zip gzip
    make_trees
    for name in old new; do
        mkdir $name
        (cd $name.d && zip -qr ../$name/lib.jar .)
        gzip -n <$name.d/file11 >$name/notes.gz
        tar -C $name -czf $name.z lib.jar notes.gz
    done
    unpacks 1200
    expect 0 vdiff --json old new patch
    equal "$(json needs_version)" 1.1
    at_most "$(size_of patch)" 1200
    expect 5 vpatch --max-output=$(($(cat new/* | wc -c) + 9000)) old patch out
    said 'would unpack'
    vpatch -q old - out <./patch
    diff -r out new
}

test_a_directory_may_lack_an_archive_that_is_not_needed() {
    need zip gzip
    mkdir old.d new.d
    make_texts
    gzip <old >old.d/b.gz
    gzip <new >new.d/b.gz
    random_bytes 3 90000 | tr -dc '\200-\237' | tee text | gzip | gzip >old.d/a.gz
    random_bytes 4 150000 >noise
    gzip <text >text.gz
    zip -q old.d/c.zip text noise text.gz
    vdiff old.d new.d patch
    at_most "$(size_of patch)" 600
    rm old.d/a.gz old.d/c.zip
    vpatch -q old.d patch out
    diff -r out new.d
}

test_bad_streams_stay_packed() {
    need gzip
    make_texts
    pack gzip
    truncate -s -20 old.z new.z
    stays_packed
    pack gzip
    flip_bit old.z $((8 * $(size_of old.z) - 40))
    flip_bit new.z 300000
    stays_packed
    printf '\37\213\10\0 PK\3\4 x\234' >magics
    pack cat magics -
    stays_packed
}

test_unpacking_can_be_turned_off() {
    local option
    need gzip
    make_texts
    pack gzip
    for option in --unpack=none --compat=1.0 --format=vcdiff --format=bsdiff; do
        round_trip old.z new.z $option
        at_most 20000 "$(size_of trip.patch)"
    done
}

test_a_bomb_stays_packed_and_spares_its_neighbours() {
    need gzip
    make_texts
    head -c 50M /dev/zero | gzip >bomb
    gzip <old >old.z
    cp bomb new.z
    stays_packed
    gzip <new >>new.z
    unpacks 1500
}

test_xz_only_on_request() {
    local options
    need xz
    make_texts
    pack xz
    stays_packed
    for options in -0 -3e -6 '-T2 --block-size=50K' '--x86 --lzma2=lc=1,lp=2,dict=1M'; do
        # shellcheck disable=SC2086
        pack xz $options
        unpacks 800 --unpack=deflate,xz
    done
    pack xz --lzma2=nice=7
    round_trip old.z new.z --unpack=deflate,xz
}

test_contents() {
    local packer
    need gzip xz zstd bzip2
    make_texts
    for packer in gzip xz zstd bzip2; do
        { head -c 9999 old | $packer && tail -c +10000 old | $packer; } >old.z
        $packer <new >new.z
        vdiff -f --verify --contents old.z <(cat new.z) patch
        at_most "$(size_of patch)" 400
        vpatch old.z - - <./patch | cmp - new
        expect 3 vpatch -f old patch out
        truncate -s -5 new.z
        expect 4 vdiff --contents old.z new.z cut
        said "new.z: its $packer data is damaged"
    done
    vdiff -f --contents old <(gzip <new) patch
    vdiff old new - | cmp - patch
}

test_the_limit_on_contents() {
    need zstd
    head -c 300M /dev/zero | zstd >bomb
    expect 5 vdiff --contents /dev/null bomb patch
    said 'unpacks to over [0-9]+ bytes'
    only_files bomb
}

test_temporary_space_is_stated_and_its_lack_loses_nothing() {
    need gzip
    perl -e 'print "line $_ of a text that goes on and on\n" for 1 .. 800000' >old
    edited 2 old >new
    pack gzip -1
    vdiff -1 old.z new.z patch
    expect 0 vpatch --info --json patch
    at_most "$(size_of old)" "$(json temporary_space)"
    at_most "$(json temporary_space)" $(($(size_of old) + 5000))
    at_most "$(json apply_memory)" $((32 << 20))
    cp old.z file
    TMPDIR=$PWD/absent expect 1 vpatch --replace file patch
    said 'set TMPDIR to a folder with [0-9]+ bytes free'
    cmp file old.z
    TMPDIR=$PWD/absent vpatch --memory=100M old.z patch - | cmp - new.z
    # shellcheck disable=SC2002
    cat patch | vpatch --replace file -
    cmp file new.z
    only_files old new old.z new.z patch file
}

# documented WORDS: the bytes that the format's page lists after the line that ends with these.
documented() {
    WORDS=$1 perl -ne '$here = /\Q$ENV{WORDS}\E:$/ if /^\S/;
        print pack "(H2)*", split " ", $1 if $here && /^    ([0-9A-F ]+)\|/' \
        "$SOURCE/doc/archive-format.md"
}

# shellcheck disable=SC2016
test_the_documented_example() {
    documented 'version 1.0`' >old
    documented 'with `1.1`' >new
    documented 'The patch is' >./patch
    equal "$(size_of new)" 125
    vpatch old patch - | cmp - new
    documented 'Expanded OLD is' >expanded
    tail -c +70 patch | vpatch expanded - - | cmp - <(documented 'Expanded NEW is')
}

run_tests "$@"
