#define LANES 1
#define BATCH 1
#define TARGET
#define PATH_NAME lq_plain_path
#include "runner/path-body.h"
