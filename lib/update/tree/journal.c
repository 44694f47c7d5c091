#include "update/tree/journal.h"

#include "base/hash.h"
#include "os/file.h"
#include "os/sync.h"
#include "update/tree/private.h"

#include <stdlib.h>

#define MAGIC "\x89VDTJ\r\n\1"
#define MAGIC_SIZE 8
#define KIND_AT MAGIC_SIZE
#define INODE_AT (KIND_AT + 1)
#define TOPS_AT (INODE_AT + 8)
#define PATCH_AT (TOPS_AT + 16)
#define HEADER_SIZE (PATCH_AT + VD_PATCH_ID_SIZE)
#define CHECKSUM_SIZE 4

void vd_tree_journal_free(vd_tree_journal *journal)
{
    vd_buffer_free(&journal->bytes);
    free(journal->index);
    *journal = (vd_tree_journal){0};
}

void vd_tree_journal_add(vd_tree_journal *journal, const vd_tree_record *record)
{
    vd_buffer *const bytes = &journal->bytes;
    vd_buffer_put(bytes, record->path, strlen(record->path) + 1);
    vd_buffer_put_byte(bytes, (uint8_t)record->role);
    vd_buffer_put_varint(bytes, record->node);
    for (const vd_fingerprint *print = record->sides; print < record->sides + 2; print++) {
        uint8_t stamp[8];
        vd_buffer_put_byte(bytes, print->type);
        if (print->type == VD_ABSENT)
            continue;
        vd_store32(stamp, print->state);
        vd_store32(stamp + 4, print->inode);
        vd_buffer_put_varint(bytes, print->mode);
        vd_buffer_put(bytes, stamp, sizeof stamp);
        vd_buffer_put(bytes, print->digest, sizeof print->digest);
    }
}

static bool take_fingerprint(vd_cursor *cursor, vd_fingerprint *print)
{
    uint8_t stamp[8];
    print->type = vd_cursor_byte(cursor);
    if (print->type == VD_ABSENT)
        return true;
    const uint64_t mode = vd_cursor_varint(cursor);
    vd_cursor_copy(cursor, stamp, sizeof stamp);
    vd_cursor_copy(cursor, print->digest, sizeof print->digest);
    print->mode = (uint16_t)mode;
    print->state = vd_load32(stamp);
    print->inode = vd_load32(stamp + 4);
    return print->type <= VD_SYMLINK && mode <= 07777;
}

static bool take_record(vd_cursor *cursor, vd_tree_record *record)
{
    *record = (vd_tree_record){.path = (const char *)cursor->bytes};
    (void)vd_cursor_take(cursor, strnlen(record->path, cursor->left) + 1);
    const uint8_t role = vd_cursor_byte(cursor);
    const uint64_t node = vd_cursor_varint(cursor);
    record->role = (vd_role)role;
    record->node = (uint32_t)node;
    return take_fingerprint(cursor, &record->sides[VD_OLD]) &&
           take_fingerprint(cursor, &record->sides[VD_NEW]) && !cursor->failed &&
           role <= VD_ROLE_ADJUST && node < VD_MAX_NODES;
}

/* Nothing in it may lead out of the tree. */
static bool is_plain_path(const char *path)
{
    if (strlen(path) > VD_MAX_PATH)
        return false;
    for (const char *name = path;; name++) {
        const size_t size = strcspn(name, "/");
        if (size <= 2 && strspn(name, ".") == size)
            return false;
        name += size;
        if (*name == '\0')
            return true;
    }
}

static bool belongs(const vd_tree_record *record, vd_tree_journal_kind kind)
{
    const vd_role role = record->role;
    if (kind != (role < VD_ROLE_STAGING ? VD_JOURNAL_OF_SWAP : VD_JOURNAL_OF_STEPS))
        return false;
    if (record->path[0] == '\0')
        return role == VD_ROLE_LISTED || role == VD_ROLE_STAGING || role == VD_ROLE_ADJUST;
    return is_plain_path(record->path);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static int make_index(vd_tree_journal *journal)
{
    const vd_cursor all = vd_cursor_over(journal->bytes.bytes, journal->bytes.size);
    vd_tree_record record;
    size_t count = 0;
    for (vd_cursor cursor = all; cursor.left > 0; count++)
        if (!take_record(&cursor, &record) || !belongs(&record, journal->kind))
            return EBADMSG;
    journal->index = calloc(count + 1, sizeof *journal->index);
    if (journal->index == NULL)
        return ENOMEM;
    for (vd_cursor cursor = all; journal->count < count && take_record(&cursor, &record);)
        journal->index[journal->count++] = record.path;
    if (journal->kind == VD_JOURNAL_OF_SWAP)
        qsort(journal->index, count, sizeof *journal->index, compare_paths);
    return 0;
}

static uint32_t checksum_of(const uint8_t *header, const uint8_t *records, size_t size)
{
    return vd_checksum(records, size, vd_checksum(header, HEADER_SIZE, 0));
}

static int write_to(const vd_tree_journal *journal, int fd)
{
    uint8_t header[HEADER_SIZE] = MAGIC;
    uint8_t checksum[CHECKSUM_SIZE];
    struct stat info;
    int error = vd_file_stat(fd, &info);
    if (error != 0)
        return error;
    if ((info.st_mode & S_IRUSR) == 0)
        (void)vd_inode_set_mode(fd, S_IRUSR | S_IWUSR); /* whatever the umask */
    header[KIND_AT] = (uint8_t)journal->kind;
    vd_store64(header + INODE_AT, info.st_ino);
    vd_store64(header + TOPS_AT, journal->tops[VD_OLD]);
    vd_store64(header + TOPS_AT + 8, journal->tops[VD_NEW]);
    memcpy(header + PATCH_AT, journal->patch, sizeof journal->patch);
    vd_store32(checksum, checksum_of(header, journal->bytes.bytes, journal->bytes.size));
    if ((error = vd_file_write(fd, header, sizeof header)) != 0 ||
        (error = vd_file_write(fd, journal->bytes.bytes, journal->bytes.size)) != 0 ||
        (error = vd_file_write(fd, checksum, sizeof checksum)) != 0)
        return error;
    return vd_sync(fd);
}

int vd_tree_journal_write(vd_tree_journal *journal, vd_place place)
{
    int fd;
    int error = journal->bytes.failed ? ENOMEM : make_index(journal);
    if (error != 0 ||
        (error = vd_place_open(place, O_WRONLY | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR, &fd)) != 0)
        return error;
    journal->inodes_hold = true;
    error = write_to(journal, fd);
    const int closed = vd_file_close(fd);
    return error != 0 ? error : closed;
}

static bool starts_well(const uint8_t *bytes, size_t size)
{
    return size == 0 || memcmp(bytes, MAGIC, vd_min_size(size, MAGIC_SIZE)) == 0;
}

int vd_tree_journal_parse(vd_tree_journal *journal, vd_buffer *file, uint64_t inode)
{
    *journal = (vd_tree_journal){.bytes = *file};
    *file = (vd_buffer){0};
    uint8_t *const bytes = journal->bytes.bytes;
    if (!starts_well(bytes, journal->bytes.size))
        return EINVAL;
    if (journal->bytes.size < HEADER_SIZE + CHECKSUM_SIZE)
        return EBADMSG;
    const size_t size = journal->bytes.size - HEADER_SIZE - CHECKSUM_SIZE;
    if (!vd_check_passes(checksum_of(bytes, bytes + HEADER_SIZE, size) ==
                         vd_load32(bytes + HEADER_SIZE + size)) ||
        bytes[KIND_AT] > VD_JOURNAL_ELSEWHERE)
        return EBADMSG;
    journal->kind = (vd_tree_journal_kind)bytes[KIND_AT];
    journal->inodes_hold = vd_load64(bytes + INODE_AT) == inode;
    journal->tops[VD_OLD] = vd_load64(bytes + TOPS_AT);
    journal->tops[VD_NEW] = vd_load64(bytes + TOPS_AT + 8);
    memcpy(journal->patch, bytes + PATCH_AT, sizeof journal->patch);
    memmove(bytes, bytes + HEADER_SIZE, size);
    journal->bytes.size = size;
    return make_index(journal);
}

static int read_bytes(int fd, uint64_t size, vd_buffer *file)
{
    uint8_t head[MAGIC_SIZE];
    int error = vd_file_read_at(fd, 0, head, vd_min_size(size, sizeof head));
    if (error == 0 && !starts_well(head, vd_min_size(size, sizeof head)))
        return EINVAL;
    if (error == 0 && (size > SIZE_MAX / 2 || !vd_buffer_reserve(file, (size_t)size)))
        return ENOMEM;
    if (error == 0 && (error = vd_file_read_at(fd, 0, file->bytes, (size_t)size)) == 0)
        file->size = (size_t)size;
    return error == VD_FILE_ENDED ? EBADMSG : error;
}

int vd_tree_journal_read(vd_tree_journal *journal, vd_place place)
{
    vd_buffer file = {0};
    struct stat info;
    int fd;
    int error = vd_place_stat(place, &info);
    if (error != 0 || !S_ISREG(info.st_mode))
        return error != 0 ? error : EINVAL;
    if ((error = vd_place_open(place, O_RDONLY, 0, &fd)) != 0)
        return error == EACCES ? EPERM : error;
    if ((error = vd_file_stat(fd, &info)) == 0)
        error =
            vd_is_own(place.folder, &info) ? read_bytes(fd, (uint64_t)info.st_size, &file) : EPERM;
    (void)vd_file_close(fd);
    if (error == 0)
        error = vd_tree_journal_parse(journal, &file, info.st_ino);
    vd_buffer_free(&file);
    return error;
}

vd_tree_record vd_tree_journal_at(const vd_tree_journal *journal, size_t index)
{
    const uint8_t *const start = (const uint8_t *)journal->index[index];
    vd_cursor cursor =
        vd_cursor_over(start, journal->bytes.size - (size_t)(start - journal->bytes.bytes));
    vd_tree_record record;
    (void)take_record(&cursor, &record);
    return record;
}

size_t vd_tree_journal_find(const vd_tree_journal *journal, const char *path, size_t *end)
{
    size_t low = 0;
    for (size_t high = journal->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (strcmp(journal->index[middle], path) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    *end = low;
    while (*end < journal->count && strcmp(journal->index[*end], path) == 0)
        ++*end;
    return low;
}
