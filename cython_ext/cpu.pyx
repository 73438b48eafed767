"""Asks the CPU which instruction sets it has.

The answer is no where setup.py built no kernels for them, as in a universal build for macOS.
"""

cdef extern from *:
    """
    #if !defined(WITH_AVX2_KERNELS)
    static int detect_avx2_and_fma(void) { return 0; }
    #elif defined(_MSC_VER)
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
    #else
    static int detect_avx2_and_fma(void) {
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    }
    #endif
    """
    bint detect_avx2_and_fma()


def has_avx2_and_fma():
    return detect_avx2_and_fma()
