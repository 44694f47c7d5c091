/* What NEW takes over from OLD besides its contents. */
#ifndef SRC_ATTRIBUTES_H
#define SRC_ATTRIBUTES_H

#include "source.h"

/* Gives an open file OLD's owner and group. */
exit_code copy_owner(const source *old_version, int fd);

/* Gives it those of OLD's extended attributes that the system lets it have. */
void copy_extended_attributes(const source *old_version, int fd);

/* Gives it OLD's permission bits: setuid and setgid only for the same owner and group. Comes after
 * the last write and any change of owner, both of which clear those two. */
exit_code copy_permissions(const source *old_version, int fd, const char *name);

#endif
