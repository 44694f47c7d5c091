#!/usr/bin/env bash
# Trees of 100,000 files. Part of `make check-slow`.
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

test_100000_files_on_64_descriptors() {
    many_files old 100000 one
    many_files new 100000 two
    ulimit -n 64
    tree_trip
}

run_tests "$@"
