#pragma once

#include <stdint.h>

#define BOARD_KIND BOARD_RP2040
#define BOARD_LINKS 2
#define BOARD_MAX_SAMPLE_RATE_HZ 10000
#define BOARD_MAX_ABSOLUTE_RATE_HZ 2000
#define BOARD_MAX_EDGE_RATE_HZ 17000000
#define BOARD_ROM

typedef int32_t board_count_t;
