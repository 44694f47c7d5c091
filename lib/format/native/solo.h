#include "format/native/no_source.h"
#define vd_solo_is_possible vd_no_source_is_possible
#define vd_solo_write vd_no_source_write
