#include "dir/forge.h"

#include "base/hash.h"
#include "container/dir/checks.h"
#include "dir/sandbox.h"

#include <stdlib.h>

vd_manifest forge_start(void)
{
    vd_manifest manifest = {0};
    forge_add(&manifest, VD_NO_NODE, "", VD_FOLDER, VD_FOLDER, NULL);
    return manifest;
}

vd_node *forge_add(vd_manifest *manifest, uint32_t parent, const char *name, vd_type before,
                   vd_type after, const char *target)
{
    const uint32_t index = vd_node_count(manifest);
    /* Added under the top, so that no limit on its path applies. */
    assert_ok(vd_manifest_add_node(manifest, index == 0 ? VD_NO_NODE : 0, name));
    vd_node *const node = vd_node_at(manifest, index);
    const vd_type types[] = {before, after};
    node->parent = parent;
    if (index != 0 && parent != 0)
        node->path_size = (uint16_t)(node->path_size + vd_node_at(manifest, parent)->path_size + 1);
    node->same = before == after && before != VD_SYMLINK;
    for (vd_side side = VD_OLD; side <= VD_NEW; side++) {
        node->entries[side].type = (uint8_t)types[side];
        if (types[side] == VD_SYMLINK)
            assert_ok(vd_manifest_add_text(manifest, target, &node->entries[side].target));
        else if (types[side] != VD_ABSENT)
            node->entries[side].mode = 0755;
    }
    for (; parent != VD_NO_NODE; parent = vd_node_at(manifest, parent)->parent)
        vd_node_at(manifest, parent)->end = index + 1;
    return node;
}

vd_tree_header forge_header(vd_manifest *manifest)
{
    vd_tree_header header = {0};
    vd_content *const contents = vd_contents_new(manifest);
    vd_hasher *const hasher = vd_hasher_new();
    bool paths_fit = true;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        vd_hasher_digest(hasher, contents[index].digest);
        paths_fit = paths_fit && vd_node_at(manifest, index)->path_size <= VD_MAX_PATH;
    }
    for (vd_side side = VD_OLD; paths_fit && side <= VD_NEW; side++)
        assert_ok(vd_contents_identify(manifest, side, contents, &header.trees[side]));
    vd_checks_make(manifest, contents);
    assert_ok(vd_tree_header_pack(sandbox_context, manifest, &header));
    vd_hasher_free(hasher);
    free(contents);
    vd_manifest_free(manifest);
    return header;
}

vd_buffer forge_patch(vd_tree_header *header)
{
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    assert_ok(vd_tree_header_write(header, &patch));
    vd_tree_header_free(header);
    return patch.memory;
}
