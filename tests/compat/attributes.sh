#!/usr/bin/env bash
# The attributes in patches written by releases. They are listed, not applied, since setting some
# takes root and a file system that has them. Never change the patch below.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

test_every_kind_is_read_as_release_1_1_wrote_it() {
    base64 -d >./patch <<END
iVZEVAE/BlIOY2TY4ziQMsBAFF4O2BQIhjlH5RYNJJxLrGMP7PcJMwZ5ZoST3/R9OSgT4aMCNjRbwT64NG5GqX0oCZ0mtOLH
gXb+337aAlv3b8jCvELxJwTfPih1x488nTOsiYYEiL0tAm6ul3joSziNfpaaFdqmXYjDqUKNdP5lwiE58MfhAQk6DWRvM1lN
o+GBjKw=
END
    expect 0 vpatch --info --json patch
    equal "$(json changes.0.new.mode)" 2755
    equal "$(json changes.1.new.mtime) $(json changes.1.new.mtime_nsec)" '1700000000 123456789'
    equal "$(json changes.1.new.xattrs)" \
        '[{"name":"user.gone","value_hex":null},{"name":"user.sum","value_hex":"00ff10"}]'
    equal "$(json changes.2.new.xattrs)" \
        '[{"name":"user.empty","value_hex":""},{"name":"user.sum","value_hex":"00ff11"}]'
    equal "$(json changes.3.new.xattrs.0.name) $(json changes.3.new.size)" 'security.capability 2'
    equal "$(json changes.4.new.mtime) $(json changes.4.new.mtime_nsec)" '-86401 750000000'
    equal "$(json changes.5.new.hard_link)" a
}

run_tests "$@"
