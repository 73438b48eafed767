"""Asks the CPU which instruction sets it has."""

cdef extern from *:
    """
    #if defined(_MSC_VER) && defined(_M_X64)
    #include <intrin.h>
    static int detect_avx2_and_fma(void) {
        const int fma_and_osxsave = (1 << 12) | (1 << 27);
        int registers[4];
        __cpuid(registers, 1);
        if ((registers[2] & fma_and_osxsave) != fma_and_osxsave) return 0;
        if ((_xgetbv(0) & 6) != 6) return 0;  /* the system must save the wide registers */
        __cpuidex(registers, 7, 0);
        return (registers[1] >> 5) & 1;
    }
    #elif defined(__x86_64__)
    static int detect_avx2_and_fma(void) {
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    }
    #else
    static int detect_avx2_and_fma(void) { return 0; }
    #endif
    """
    bint detect_avx2_and_fma()


def has_avx2_and_fma():
    return detect_avx2_and_fma()
