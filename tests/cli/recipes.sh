#!/usr/bin/env bash
# Runs the commands of doc/recipes.md.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

# recipe HEADING [BLOCK]: runs a code block of that section, by default the first.
recipe() {
    local commands
    commands=$(awk -v heading="## $1" -v wanted="${2:-1}" '
        /^```/ { inside = !inside; block += inside; next }
        !inside && /^## / { here = $0 == heading; block = 0 }
        inside && here && block == wanted' "$SOURCE/doc/recipes.md")
    [[ -n $commands ]] || fail "no recipe '$1'"
    # A failure must stop the script that the block is part of.
    bash -eu -o pipefail -c "$commands"$'\ntrue'
}

test_every_recipe_is_run() {
    equal "$(grep -c '^```sh' "$SOURCE/doc/recipes.md")" \
        "$(grep -Eo "recipe '[A-Z][^']*'( [0-9])?" "$SOURCE/tests/cli/recipes.sh" | sort -u | wc -l)"
}

test_release_and_update() {
    local version
    mkdir -p releases/1.{0,1,2}/bin
    random_bytes 1 50000 >releases/1.0/bin/app
    edited 2 releases/1.0/bin/app >releases/1.1/bin/app
    edited 3 releases/1.1/bin/app >releases/1.2/bin/app
    recipe 'Publish a release'
    equal "$(json patch_size patches/1.1-1.2.json)" "$(size_of patches/1.1-1.2.patch)"
    for version in 1.0 1.1 1.2; do
        rm -rf app
        cp -R "releases/$version" app
        recipe 'Publish a release' 2
        diff -r app releases/1.2
    done
}

test_download() {
    need curl
    make_pair
    cp old app
    mv patch app.patch
    sum=$(sha256sum <new | cut -c1-64)
    export url=file://$PWD sum
    recipe 'Patch while downloading'
    cmp app new
    recipe 'Patch while downloading'
}

test_partitions() {
    random_bytes 1 300000 >rootfs-1.0.img
    edited 2 rootfs-1.0.img >rootfs-1.1.img
    cp rootfs-1.0.img a
    truncate -s 1M a b
    active=$(losetup --find --show a 2>/dev/null) || skip "cannot attach a loop device"
    spare=
    trap 'losetup --detach "$active" $spare' EXIT
    spare=$(losetup --find --show b)
    export active spare
    recipe 'Update an A/B system'
    recipe 'Update an A/B system' 2
    cmp -n "$(size_of rootfs-1.1.img)" "$spare" rootfs-1.1.img
    rm rootfs.patch
    recipe 'Update a single partition'
    journal=$PWD/journal root=$active recipe 'Update a single partition' 2
    cmp -n "$(size_of rootfs-1.1.img)" "$active" rootfs-1.1.img
}

test_signing() {
    need ssh-keygen
    make_pair
    cp old app
    cp patch app.patch
    recipe 'Sign a patch'
    edited 3 old | vdiff -f old - app.patch
    expect 255 recipe 'Sign a patch' 2
    cmp app old
    cp patch app.patch
    recipe 'Sign a patch' 2
    cmp app new
}

test_many_pairs() {
    local name names=(one 'two words' -three)
    mkdir old new
    for name in "${names[@]}"; do
        random_bytes "${#name}" 5000 >"old/$name"
        edited 1 "old/$name" >"new/$name"
    done
    echo fresh >new/fresh
    recipe 'Many pairs at once'
    for name in "${names[@]}"; do
        vpatch "old/$name" "patches/$name.patch" - | cmp - "new/$name"
    done
    vpatch /dev/null patches/fresh.patch - | cmp - new/fresh
}

# make_releases: 1.0/package and 1.1/package, with a file that compresses.
make_releases() {
    mkdir -p 1.{0,1}/package
    random_bytes 1 30000 | od -Ax >1.0/package/index.js
    edited 2 1.0/package/index.js >1.1/package/index.js
}

test_npm_tarball() {
    make_releases
    tar -C 1.0 -czf app-1.0.tgz package
    tar -C 1.1 -czf app-1.1.tgz package
    recipe 'An npm tarball'
    cmp rebuilt.tgz app-1.1.tgz
    at_most "$(size_of tgz.patch)" 600
}

test_jar() {
    need zip
    make_releases
    (cd 1.0 && zip -qr ../app-1.0.jar package)
    (cd 1.1 && zip -qr ../app-1.1.jar package)
    cp app-1.0.jar app.jar
    expect 0 recipe 'A jar'
    cmp app.jar app-1.1.jar
    at_most "$(size_of jar.patch)" 600
}

test_container_layer() {
    need zstd sha256sum
    make_releases
    tar -C 1.0 -c package | zstd >layer-1.0.tar.zst
    tar -C 1.1 -c package | tee wanted.tar | zstd >layer-1.1.tar.zst
    diff_id=sha256:$(sha256sum <wanted.tar | cut -c1-64)
    export diff_id
    recipe 'A container layer'
    cmp layer-1.1.tar wanted.tar
    at_most "$(size_of layer.patch)" 600
}

run_tests "$@"
