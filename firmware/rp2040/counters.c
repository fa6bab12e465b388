/* Quadrature counting in PIO, with no work for the processor between samples.
 *
 * Counting. Each shaft has a decoder. It shifts lines B and A into a history of readings in its
 * ISR, and jumps on the last two. PIO can only decrement, so X counts the edges forward and Y those
 * backward, and the position is their difference. An edge takes at most 6 cycles.
 *
 * Spikes. Reading each level twice would be too slow, so the decoder counts at once and takes it
 * back if it must. A spike that looks like an edge cancels itself when it ends. One that hits both
 * lines, or comes beside a real edge, looks like an illegal transition. The decoder then rewinds:
 * it counts its way back to the reading three before, which the spike cannot have touched, and
 * reads again. The rewind leaves the rejected reading three back in the history. So if the lines
 * still show it, the second rewind is itself illegal, and that is an error. A second machine, the
 * tally, counts errors in its own X.
 *
 * Reading. The machines never stop, and report nothing. To read a register, the processor slips in
 * one instruction that copies it to PIO's output latch, which no pin is connected to but which can
 * be read back. That delays the decoder by a cycle, so edges 7 cycles apart are always counted:
 * 17.8 million a second. The latch is 30 bits wide.
 */
#include "counters.h"

#include "board.h"
#include "system.h"

/* PIO instructions */
enum { PINS = 0, X = 1, Y = 2, NOTHING = 3, PC = 5, ISR = 6, OSR = 7 };
#define INVERTED(source) (1 << 3 | (source))
#define JMP(address) (address)
#define JMP_X_DECREMENT(address) (2 << 5 | (address)) /* jumps unless it was 0 */
#define JMP_Y_DECREMENT(address) (4 << 5 | (address))
#define JMP_BELOW_THRESHOLD(address) (7 << 5 | (address)) /* of the bits shifted out of OSR */
#define WAIT_FOR_FLAG(offset) (0x20d0 | (offset)) /* flag (machine + offset) mod 4; clears it */
#define IN(source, bits) (0x4000 | (source) << 5 | (bits))
#define OUT(target, bits) (0x6000 | (target) << 5 | (bits))
#define MOV(target, source) (0xa000 | (target) << 5 | (source))
#define NOP MOV(Y, Y)
#define SET_FLAG(offset) (0xc010 | (offset))

/* The jump table's last two entries are the code that they would jump to. */
enum { FORWARD = 14, SAMPLE = 15, ILLEGAL = 19, REWIND = 22, BACKWARD = 29, TALLY = 30 };
enum { LATCH_BITS = 30, FIRST_PIN = 2 };

/* A jump on a fresh reading has shifted 4 bits out of OSR, and one from a rewind 10. So the
 * threshold decides whether an illegal transition gets its rewind. */
enum { REWIND_ONCE = 5, REWIND_NEVER = 4 };

/* A rewind spans some 250 ns, and is right only if they hold no more than one real edge. */
enum { MOST_EDGES_PER_US_TO_REWIND = 2 };

#define DECODER(shaft) PIO_SM(shaft)
#define TALLY_OF(shaft) PIO_SM(SHAFTS + (shaft))

static const uint16_t program[] = {
    /* clang-format off */
    /* BA now:  00             01             10             11 */
    /* was 00 */ JMP(SAMPLE),   JMP(FORWARD),  JMP(BACKWARD), JMP(ILLEGAL),
    /* was 01 */ JMP(BACKWARD), JMP(SAMPLE),   JMP(ILLEGAL),  JMP(FORWARD),
    /* was 10 */ JMP(FORWARD),  JMP(ILLEGAL),  JMP(SAMPLE),   JMP(BACKWARD),
    /* was 11 */ JMP(ILLEGAL),  JMP(BACKWARD),
    [FORWARD] =  JMP_X_DECREMENT(SAMPLE),
    [SAMPLE] =   IN(PINS, 2),
                 NOP,                     /* so that a spike is over before the reading after it */
                 MOV(OSR, ISR), OUT(PC, 4),
    [ILLEGAL] =  JMP_BELOW_THRESHOLD(REWIND), SET_FLAG(0), JMP(SAMPLE),
    /* The history ends in "old, x, last, rejected", and "rejected" is the inverse of "last". */
    [REWIND] =   OUT(NOTHING, 2),         /* OSR now begins with "old" */
                 MOV(ISR, INVERTED(ISR)), /* ... rejected, last */
                 IN(OSR, 2),              /* ... rejected, last, old */
                 IN(ISR, 6),              /* the same twice, to have 6 bits to shift out first */
                 MOV(OSR, ISR), OUT(NOTHING, 6), OUT(PC, 4),
    [BACKWARD] = JMP_Y_DECREMENT(SAMPLE),
    [TALLY] =    WAIT_FOR_FLAG(SHAFTS), JMP_X_DECREMENT(TALLY),
    /* clang-format on */
};

static void set_rewind(pio_machine *machine, uint32_t threshold) {
    /* Bits are shifted in to the left. */
    machine->shiftctrl = PIO_SHIFTCTRL_OUT_TO_RIGHT | PIO_SHIFTCTRL_PULL_THRESH(threshold);
}

/* The machine goes on at `first` when the jump at `last` is not taken. */
static void prepare(pio_machine *machine, uint32_t pin_a, uint32_t first, uint32_t last) {
    set_rewind(machine, REWIND_ONCE);
    machine->execctrl = PIO_EXECCTRL_WRAP(last, first);
    machine->pinctrl = PIO_PINCTRL_IN_BASE(pin_a) | PIO_PINCTRL_OUT_COUNT(LATCH_BITS);
    machine->instr = JMP(first);
}

void counters_start(void) {
    restart_blocks(RESET_PIO0);
    for (uint32_t address = 0; address < sizeof program / sizeof *program; address++) {
        PIO_INSTR_MEM(address) = program[address];
    }
    for (uint32_t shaft = 0; shaft < SHAFTS; shaft++) {
        prepare(DECODER(shaft), FIRST_PIN + 2 * shaft, SAMPLE, BACKWARD);
        prepare(TALLY_OF(shaft), FIRST_PIN + 2 * shaft, TALLY, TALLY + 1);
    }
    PIO_CTRL = BIT(2 * SHAFTS) - 1;
}

/* Counting costs nothing here, so it goes on even where the lines carry a sensor's bus. */
void board_count_edges(bool input, bool output) {
    (void)input;
    (void)output;
}

static uint32_t read_register(pio_machine *machine, uint32_t source) {
    machine->instr = MOV(PINS, source);
    delay_cycles(9); /* the write has to land, run, and reach the latch */
    return PIO_DBG_PADOUT;
}

/* From a count of the latch's width, given that it has moved by less than half of that. */
static int32_t moved_since(int32_t before, uint32_t narrow) {
    int32_t change = (int32_t)((narrow - (uint32_t)before) << (32 - LATCH_BITS));
    return change >> (32 - LATCH_BITS);
}

static void suit_rewind_to_speed(uint32_t shaft, int32_t moved, uint32_t elapsed_us) {
    static bool was_fast[SHAFTS];
    uint32_t edges = moved < 0 ? -(uint32_t)moved : (uint32_t)moved;
    bool is_fast = edges / MOST_EDGES_PER_US_TO_REWIND > elapsed_us;
    if (is_fast != was_fast[shaft]) {
        set_rewind(DECODER(shaft), is_fast ? REWIND_NEVER : REWIND_ONCE);
        was_fast[shaft] = is_fast;
    }
}

void board_latch(board_latch_t *latch) {
    static int32_t counts[SHAFTS];
    static uint32_t last_us;
    uint32_t narrow[SHAFTS];

    uint32_t interrupts = interrupts_off();
    for (uint32_t shaft = 0; shaft < SHAFTS; shaft++) {
        narrow[shaft] = read_register(DECODER(shaft), Y) - read_register(DECODER(shaft), X);
    }
    latch->time_us = board_time_us();
    interrupts_restore(interrupts);

    for (uint32_t shaft = 0; shaft < SHAFTS; shaft++) {
        int32_t moved = moved_since(counts[shaft], narrow[shaft]);
        suit_rewind_to_speed(shaft, moved, latch->time_us - last_us);
        counts[shaft] = (int32_t)((uint32_t)counts[shaft] + (uint32_t)moved);
        latch->counts[shaft] = counts[shaft];
        latch->illegal[shaft] = (uint8_t)-read_register(TALLY_OF(shaft), X);
    }
    last_us = latch->time_us;
    latch->overrun = false;
}
