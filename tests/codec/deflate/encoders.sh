#!/usr/bin/env bash
# The model of doc/deflate.md against the real encoders.
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/../../cli/lib.sh"

# costs_at_most BYTES COMMAND...: compressing both versions with it adds so little to the patch.
costs_at_most() {
    local most=$1
    shift
    if [[ ! -e old ]]; then
        cat "$SOURCE"/lib/{base,codec,delta}/*.[ch] "$SOURCE"/doc/*.md >all
        head -c 300000 all >old
        edited 1 old >new
        vdiff -q old new plain.patch
    fi
    "$@" <old >old.gz
    "$@" <new >new.gz
    round_trip old.gz new.gz
    at_most "$(size_of trip.patch)" $(($(size_of plain.patch) + most))
}

test_gnu_gzip() {
    need gzip
    for level in 1 6 9; do costs_at_most 120 gzip -$level; done
}

test_pigz() {
    need pigz
    for level in 2 6; do costs_at_most 120 pigz -n -$level; done
    for level in 2 6; do costs_at_most 120 pigz -n --independent -b 32 -$level; done
}

test_info_zip() {
    need zip
    costs_at_most 200 sh -c 'cat >entry && rm -f z.zip && zip -qX z.zip entry && cat z.zip'
}

test_node() {
    need node
    costs_at_most 120 node -e 'process.stdin.pipe(require("zlib").createGzip()).pipe(process.stdout)'
    costs_at_most 120 node -e 'const zlib = require("zlib");
        process.stdin.pipe(zlib.createGzip({strategy: zlib.constants.Z_FILTERED})).pipe(process.stdout)'
    for flush in Z_SYNC_FLUSH Z_FULL_FLUSH; do
        costs_at_most 130 node -e 'const zlib = require("zlib"), plain = require("fs").readFileSync(0);
            const gzip = zlib.createGzip({flush: zlib.constants[process.argv[1]]});
            gzip.pipe(process.stdout);
            for (let at = 0; at < plain.length; at += 9999) gzip.write(plain.subarray(at, at + 9999));
            gzip.end()' $flush
    done
}

test_libdeflate() {
    need libdeflate-gzip
    for level in 1 6 9; do costs_at_most 300 libdeflate-gzip -c -$level; done
}

test_go() {
    need go
    cat >gz.go <<'GO'
package main

import ("compress/gzip"; "io"; "os")

func main() {
	writer, _ := gzip.NewWriterLevel(os.Stdout, int(os.Args[1][0]-'0'))
	io.Copy(writer, os.Stdin)
	writer.Close()
}
GO
    GOCACHE=$PWD/cache go build -o gz gz.go
    for level in 1 3 6; do costs_at_most 150 ./gz $level; done
}

test_an_encoder_with_no_model_costs_a_fraction_of_the_file() {
    need libdeflate-gzip
    costs_at_most 12000 libdeflate-gzip -c -12
}

test_the_documented_vectors_are_those_that_the_unit_tests_check() {
    perl -ne 'print "$1 $2 $3 $4\n" if /\| (\d+) \| `?([0-9A-F ]*?)`? ?\| (\d+) \| ([0-9A-F]{8}) \|$/' \
        "$SOURCE/doc/deflate.md" >documented
    perl -0777 -ne 's/"\s+"//g; print "$1 $2 $3 $4\n" while /\{(\d+),\s+"(.*?)",\s+(\d+),\s+0x(\w+)\}/g' \
        "$SOURCE/tests/codec/deflate/vectors.c" >checked
    cmp documented checked
    at_most 15 "$(wc -l <checked)"
}

run_tests "$@"
