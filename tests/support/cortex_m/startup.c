/* Reset on a Cortex-M4F: a vector table at 0, the FPU on, then newlib's own start. */
extern char __stack;
extern void _start(void), _exit(int);

static void reset(void)
{
    *(volatile unsigned *)0xE000ED88 |= 0xFu << 20;
    __asm__ volatile("dsb\n isb");
    _start();
}

static void fault(void)
{
    _exit(99);
}

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[6])(void);
} VECTORS = {&__stack, {reset, fault, fault, fault, fault, fault}};
