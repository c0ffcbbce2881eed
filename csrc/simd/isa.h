/* One source, several compilations, one dispatch point.
 *
 * The build compiles every kernel once for each instruction set, with RV_ISA set to its name. A
 * folder publishes one table of function pointers, RV_NAME(rv_<folder>), and its Cython module
 * picks a table at import through the function that RV_DISPATCH defines. */
#ifndef RV_ISA_H
#define RV_ISA_H

#include <stddef.h>

enum { RV_BASELINE, RV_AVX2, RV_AVX512 };

#define RV_JOIN_(a, b) a##_##b
#define RV_JOIN(a, b) RV_JOIN_(a, b)
/* Every symbol that is not static needs this suffix, or the compilations would collide. */
#define RV_NAME(name) RV_JOIN(name, RV_ISA)

#ifdef RV_X86_DISPATCH
#define RV_DISPATCH(type, name)                                                                    \
    extern const type name##_baseline, name##_avx2, name##_avx512;                                 \
    static inline const type *name(int isa) {                                                      \
        return isa == RV_AVX512 ? &name##_avx512                                                   \
               : isa == RV_AVX2 ? &name##_avx2                                                     \
                                : &name##_baseline;                                                \
    }
#else
#define RV_DISPATCH(type, name)                                                                    \
    extern const type name##_baseline;                                                             \
    static inline const type *name(int isa) {                                                      \
        (void)isa;                                                                                 \
        return &name##_baseline;                                                                   \
    }
#endif

/* Defines `named`, which finds the table TYPE_NAME for a name in LIST, or gives NULL. */
#define RV_DECLARE_(type, name) extern const type RV_NAME(type##_##name);
#define RV_MATCH_(type, name)                                                                      \
    if (!strcmp(wanted, #name)) return &RV_NAME(type##_##name);
#define RV_REGISTRY(type, LIST)                                                                    \
    LIST(RV_DECLARE_, type)                                                                        \
    static const type *named(const char *wanted) { LIST(RV_MATCH_, type) return NULL; }

/* The widest instruction set that was built and that this CPU and operating system can run. */
static inline int rv_best_isa(void) {
#ifdef RV_X86_DISPATCH
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return RV_BASELINE;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        return RV_AVX512;
    return RV_AVX2;
#else
    return RV_BASELINE;
#endif
}

#if defined(__GNUC__)
#define RV_PRAGMA(text) _Pragma(#text)
#define RV_INLINE static inline __attribute__((always_inline))
#define RV_CALLED __attribute__((noinline, unused))
#define RV_PREFETCH(address) __builtin_prefetch(address, 1, 2)
#else
#define RV_PREFETCH(address) (void)(address)
#define RV_PRAGMA(text)
#define RV_CALLED inline
#define RV_INLINE static inline
#endif

/* Put before a loop whose iterations are independent; the second form also allows the named sums
 * to be reordered. */
#define RV_SIMD RV_PRAGMA(omp simd)
#define RV_SIMD_SUM(...) RV_PRAGMA(omp simd reduction(+ : __VA_ARGS__))

#endif
