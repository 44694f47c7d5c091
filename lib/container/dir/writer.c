#include "container/dir/writer.h"

#include "os/inode.h"

#define OWNER_ACCESS (S_IRUSR | S_IWUSR)

vdiff_status vd_writer_open(vd_writer *writer, vd_tree *tree, const char *path)
{
    writer->tree = tree;
    writer->output = (vdiff_output){.kind = VD_OUTPUT_NOWHERE};
    writer->hasher = vd_hasher_new();
    if (writer->hasher == NULL)
        return VDIFF_ERROR_MEMORY;
    if (tree == NULL)
        return VDIFF_OK;
    int fd;
    VD_TRY(vd_tree_check(tree, "create", path,
                         vd_tree_open_entry(tree, path, O_WRONLY | O_CREAT | O_EXCL, &fd)));
    /* Whatever the umask, the file must be opened again. */
    struct stat info;
    if (vd_file_stat(fd, &info) == 0 && (info.st_mode & OWNER_ACCESS) != OWNER_ACCESS)
        (void)vd_inode_set_mode(fd, OWNER_ACCESS);
    memcpy(writer->path.text, path, strlen(path) + 1);
    writer->output = (vdiff_output){.kind = VD_OUTPUT_FD, .fd = fd, .flags = VDIFF_OUTPUT_SPARSE};
    return vd_output_bind(&writer->output, tree->context, tree->subject);
}

vdiff_status vd_writer_add(void *writer, const uint8_t *bytes, size_t size)
{
    vd_writer *const self = writer;
    vd_hasher_add(self->hasher, bytes, size);
    return vd_output_write(&self->output, bytes, size);
}

vdiff_status vd_writer_close(vd_writer *writer, vdiff_status status, vd_content *content)
{
    if (writer->hasher == NULL)
        return status;
    if (status == VDIFF_OK) {
        content->size = writer->output.size;
        vd_hasher_digest(writer->hasher, content->digest);
        status = vd_output_finish(&writer->output);
    }
    vd_hasher_free(writer->hasher);
    writer->hasher = NULL;
    if (writer->output.kind != VD_OUTPUT_FD)
        return status;
    const int error = vd_file_close(writer->output.fd);
    return status != VDIFF_OK ? status
                              : vd_tree_check(writer->tree, "write", writer->path.text, error);
}
