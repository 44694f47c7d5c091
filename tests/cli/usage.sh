#!/usr/bin/env bash
# The command line: help, wrong usage and its messages.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

test_help_and_version() {
    local command
    for command in vdiff vpatch; do
        expect 0 "$command" --help
        printed "^Usage: $command "
        printed '^Examples:'
        at_most "$(wc -L <"$OUT")" 80
        expect 0 "$command" a b --version
        printed "^$command [0-9]+\.[0-9]+\.[0-9]+$"
    done
}

test_wrong_number_of_arguments() {
    expect 2 vdiff
    said 'too few arguments; usage: vdiff OLD NEW PATCH'
    expect 2 vdiff a b c d
    said 'too many'
    expect 2 vpatch a b
    said 'too few arguments; usage: vpatch OLD PATCH... NEW'
    expect 2 vpatch --replace a
    expect 2 vpatch --check a
    expect 2 vpatch --info a b
    said 'too many arguments; usage: vpatch --info PATCH'
    expect 2 vpatch --dump
}

test_wrong_options() {
    expect 2 vdiff a b --frobnicate c
    said '^vdiff: --frobnicate: unknown'
    expect 2 vdiff a b c --format
    said '--format: this option needs a value'
    expect 2 vdiff --format=zip a b c
    said "'zip' is unknown; choose from native, vcdiff, xdelta3, bsdiff, tiny, lzfu"
    expect 2 vdiff -19 a b c
    said '-19: no such level'
    expect 2 vdiff -0 a b c
    expect 2 vdiff -T many a b c
    expect 2 vdiff -T -1 a b c
    expect 2 vdiff --replace a b c
    said '--replace: only vpatch has this option'
    expect 2 vpatch -9 a b c
    said '-9: only vdiff has this option'
    expect 2 vdiff --verify=yes a b c
    said 'takes no value'
    expect 2 vdiff --ver a b c
    said 'several options start that way'
    expect 2 vdiff --in-place 1M a b c
    said 'usage: vdiff --in-place\[=SPARE\] OLD'
    expect 2 vpatch --info --dump a
    said 'only one of'
    expect 2 vpatch --dump --json a
    expect 2 vdiff - - c
    said 'standard input: it can be read only once'
    only_files
}

test_wrong_sizes() {
    local size
    for size in '' . M -1 1.5 64x 64MM 64Mix 1e6 0x10 1,5G 16E 18446744073709551616; do
        expect 2 vpatch --max-output="$size" a b c
        said "^vpatch: --max-output: '$size' is not a size"
    done
    expect 2 vdiff --memory=64 a b c
    said 'too small; give at least 32.0 MiB'
    expect 2 vpatch --memory=0 a b c
}

test_names_are_escaped() {
    expect 1 vdiff $'a\nb\e[31m\xff\xc2\x9b\\ \xc3\xa9' b c
    equal "$(<"$ERR")" 'vdiff: a\nb\x1b[31m\xff\xc2\x9b\\ '$'\xc3\xa9'': cannot open it: No such file or directory; check the name'
}

test_abbreviations_of_release_1_0_keep_their_meaning() {
    make_pair
    expect 0 vpatch --i --j patch
    equal "$(json format)" native
    expect 0 vpatch --p --c old patch
    said 100%
    expect 0 vdiff --pr --forc old new patch
    said 100%
}

test_options_that_do_not_go_together() {
    local options
    make_pair
    mkdir a b
    for options in '--compat=1.0 --unpack=deflate' '--compat=1.0 --contents' '--compat=0.9' \
        '--compat=1.0 --format=tiny --in-place' '--format=bsdiff --unpack=deflate' \
        '--format=vcdiff --in-place' '--in-place --unpack=deflate' --unpack=zip --unpack=none,xz \
        --preserve=times --exclude=x --in-place=lots '--sector-size=4k --in-place' \
        '--sector-size=4k --format=tiny'; do
        # shellcheck disable=SC2086
        expect 2 vdiff $options old new out
    done
    expect 2 vdiff --format=tiny --in-place --sector-size=8G old new out
    said 'the sector size must be a power of two'
    for options in '--compat=1.0 --preserve=times' --preserve=owners --preserve= --contents; do
        # shellcheck disable=SC2086
        expect 2 vdiff $options a b out
    done
    expect 2 vpatch --journal=j --replace old patch
    expect 2 vpatch --in-place --replace old patch
    only_files old new patch a b
}

run_tests "$@"
