enum { SHAPES = 0 };
#include "dist/loops.h"

static int prepare(rv_dist *dist) {
    dist->analytic = 1, dist->mode = 0, dist->unit[0] = -2, dist->unit[1] = 2;
    dist->growth = 1, dist->reach = NEGLIGIBLE / 2;
    return 1;
}

RV_INLINE log_terms terms_at(const jet *constants, double z) {
    (void)constants;
    return (log_terms){
        .value = -0.5 * (RV_LOG_2PI + z * z), .by_z = -z, .by_z2 = -1, .z_by_z2 = -z};
}

/* Normals come in pairs. */
static void draw(const rv_dist *dist, const rv_draws *draws, double *out) {
    (void)dist;
    if (draws->count & 1)
        memcpy(out, draws->spare, (size_t)draws->lanes * sizeof *out);
    else
        rv_draw_normals(draws->streams, draws->lanes, out, draws->spare);
    rv_mirror(draws, 0, out);
}

RV_FAMILY(normal);
