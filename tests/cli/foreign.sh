#!/usr/bin/env bash
# Files that are given as patches, and are something else.
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/lib.sh"

# is_named WORDS BYTES: the bytes are as printf's %b takes them.
is_named() {
    printf %b "$2" >./patch
    expect 4 vpatch old patch out
    said "not a patch that vpatch can read: it is .*$1"
    [[ ! -e out ]]
}

test_other_patches_are_named() {
    echo old >old
    is_named 'an IPS patch' 'PATCH\0\0\01\0\01xEOF'
    is_named 'a BPS patch' 'BPS1\0204\0204\0200'
    is_named 'a UPS patch' 'UPS1\0204\0204'
    is_named 'variant of bsdiff' 'BSDIFF4G........................'
    is_named 'variant of bsdiff' 'ZBSDIFF1........................'
    is_named 'a text diff' 'Index: a\n'
}

test_archives_and_failed_downloads_are_named() {
    echo old >old
    is_named 'a zip archive' 'PK\03\04\024\0'
    is_named 'an HTML page' '<!DOCTYPE html>\n<title>404</title>'
    is_named 'an HTML page' '\0357\0273\0277\r\n  <HTML>'
    is_named XML '<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>'
    is_named JSON '{"message":"Not Found"}'
    is_named 'a Git LFS pointer' 'version https://git-lfs.github.com/spec/v1\noid sha256:00\n'
    tar -cf patch old
    expect 4 vpatch old - out < <(cat patch)
    said 'a tar archive'
}

run_tests "$@"
