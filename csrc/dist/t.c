/* Student's t of unit variance. Its shape parameter is 1 / nu. */
enum { SHAPES = 1 };
#include "dist/hansen.h"

static int prepare(rv_dist *dist) { return prepare_student(dist) && locate(dist); }

static void draw(const rv_dist *dist, const rv_draws *draws, double *out) {
    rv_draw_student(draws->streams, draws->lanes, 1 / dist->shape[TAIL], out);
    rv_mirror(draws, 0, out);
}

RV_FAMILY(t);
