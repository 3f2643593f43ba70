/* Included by panels.h, once for each form of lanes.h. A strip is four columns of a panel. */

/* Add the first `rows` lanes to a column, at their places. */
HELPER void NAMED(scatter)(Lanes sum, double *column, const int *places, ptrdiff_t rows) {
    double lanes[4];
    if (rows >= 4 && places[3] - places[0] == 3) {
        lanes_store(column + places[0], lanes_plus(lanes_load(column + places[0]), sum));
        return;
    }
    lanes_store(lanes, sum);
    column[places[0]] += lanes[0];
    if (rows > 1) column[places[1]] += lanes[1];
    if (rows > 2) column[places[2]] += lanes[2];
    if (rows > 3) column[places[3]] += lanes[3];
}

/* One tile of `update`, held in registers: `tall` × 4 rows of `left` times a packed strip. */
HELPER void NAMED(tile)(const int tall, const double *left, ptrdiff_t stride, const double *strip,
                        ptrdiff_t depth, const int *row_places, ptrdiff_t rows,
                        const int *column_places, ptrdiff_t columns, double *target,
                        ptrdiff_t target_stride) {
    Lanes sums[3][4];
    UNROLLED for (int i = 0; i < tall; i++)
        UNROLLED for (int j = 0; j < 4; j++) sums[i][j] = lanes_repeat(0.0);
    for (ptrdiff_t k = 0; k < depth; k++, left += stride, strip += 4)
        UNROLLED for (int j = 0; j < 4; j++)
            UNROLLED for (int i = 0; i < tall; i++)
                sums[i][j] = lanes_less_product(sums[i][j], lanes_load(left + 4 * i),
                                                lanes_repeat(strip[j]));
    UNROLLED for (int i = 0; i < tall; i++)
        UNROLLED for (int j = 0; j < 4; j++)
            if (j < columns)
                NAMED(scatter)(sums[i][j], target + column_places[j] * target_stride,
                               row_places + 4 * i, i + 1 < tall ? 4 : rows - 4 * i);
}

/* Subtract L[top:] D L[top:top + count]ᵀ from `target`, where row top + i goes to places[i].
   Entries above the diagonal may change too. `packed` needs (count + 3) × width entries. */
KERNEL void NAMED(update)(const Panel *source, ptrdiff_t top, ptrdiff_t count, const int *places,
                          double *target, ptrdiff_t target_stride, double *packed) {
    const ptrdiff_t depth = source->width, stride = source->stride, rows = source->height - top;
    const double *left = source->values + top;
    for (ptrdiff_t j = 0; j < count; j += 4)
        for (ptrdiff_t k = 0; k < depth; k++)
            lanes_store(packed + j * depth + 4 * k, lanes_times(lanes_load(left + k * stride + j),
                                                                lanes_repeat(source->pivots[k])));
#define ROW_OF_TILES(tall) \
    for (ptrdiff_t j = 0; j < count && j < i + 4 * tall; j += 4) \
        NAMED(tile)(tall, left + i, stride, packed + j * depth, depth, places + i, rows - i, \
                    places + j, count - j, target, target_stride)
    ptrdiff_t i = 0;
    for (; rows - i > 8; i += 12) ROW_OF_TILES(3);
    if (rows - i > 4) ROW_OF_TILES(2);
    else if (rows - i > 0) ROW_OF_TILES(1);
#undef ROW_OF_TILES
}

/* Factorise the strip of `width` columns whose diagonal starts at `corner`. */
HELPER void NAMED(eliminate_strip)(const int width, double *corner, ptrdiff_t stride,
                                   const double *diagonal, double *pivots, ptrdiff_t rows) {
    double inverse[4], unscaled[4][4];
    UNROLLED for (int j = 0; j < width; j++) {
        double *column = corner + j * stride;
        UNROLLED for (int i = j; i < 4; i++) {
            unscaled[j][i] = column[i];
            UNROLLED for (int k = 0; k < j; k++)
                unscaled[j][i] -= unscaled[k][i] * corner[k * stride + j];
        }
        pivots[j] = safe_pivot(unscaled[j][j], diagonal[j]);
        column[j] = inverse[j] = 1 / pivots[j];
        UNROLLED for (int i = j + 1; i < 4; i++) column[i] = unscaled[j][i] * inverse[j];
    }
    for (ptrdiff_t i = 4; i < rows; i += 4) {
        Lanes done[4];
        UNROLLED for (int j = 0; j < width; j++) {
            Lanes left = lanes_load(corner + j * stride + i);
            UNROLLED for (int k = 0; k < j; k++)
                left = lanes_less_product(left, done[k], lanes_repeat(unscaled[k][j]));
            done[j] = lanes_times(left, lanes_repeat(inverse[j]));
            lanes_store(corner + j * stride + i, done[j]);
        }
    }
}

/* Call a helper with the width of the strip at column j as a constant, so that it unrolls. */
#define ON_STRIP(helper, ...) \
    switch (panel->width - j) { \
        case 1: NAMED(helper)(1, __VA_ARGS__); break; \
        case 2: NAMED(helper)(2, __VA_ARGS__); break; \
        case 3: NAMED(helper)(3, __VA_ARGS__); break; \
        default: NAMED(helper)(4, __VA_ARGS__); \
    }

/* Factorise the strip at column j, which has had all its updates. `diagonal` has the panel's
   diagonal as it was before any of them. The inverse pivots take the place of L's ones. */
KERNEL void NAMED(eliminate)(const Panel *panel, ptrdiff_t j, const double *diagonal) {
    const ptrdiff_t stride = panel->stride;
    ON_STRIP(eliminate_strip, panel->values + j * stride + j, stride, diagonal + j,
             panel->pivots + j, stride - j)
}

HELPER void NAMED(forward_strip)(const int width, const double *corner, ptrdiff_t stride,
                                 double *x, ptrdiff_t rows) {
    double head[4] = {x[0], x[1], x[2], x[3]};
    UNROLLED for (int j = 0; j < width; j++)
        UNROLLED for (int i = j + 1; i < 4; i++) head[i] -= corner[j * stride + i] * head[j];
    for (ptrdiff_t i = 4; i < rows; i += 4) {
        Lanes left = lanes_load(x + i);
        UNROLLED for (int j = 0; j < width; j++)
            left = lanes_less_product(left, lanes_load(corner + j * stride + i),
                                      lanes_repeat(head[j]));
        lanes_store(x + i, left);
    }
    UNROLLED for (int j = 0; j < 4; j++) x[j] = j < width ? head[j] * corner[j * stride + j] : head[j];
}

HELPER void NAMED(backward_strip)(const int width, const double *corner, ptrdiff_t stride,
                                  double *x, ptrdiff_t rows) {
    Lanes sums[4];
    double head[4];
    UNROLLED for (int j = 0; j < 4; j++) sums[j] = lanes_repeat(0.0);
    /* From the far end, so that the entries which the last strip found are needed last. */
    for (ptrdiff_t i = rows - 4; i > 0; i -= 4)
        UNROLLED for (int j = 0; j < width; j++)
            sums[j] = lanes_less_product(sums[j], lanes_load(corner + j * stride + i),
                                         lanes_load(x + i));
    lanes_store(head, lanes_plus(lanes_load(x), lanes_totals(sums[0], sums[1], sums[2], sums[3])));
    UNROLLED for (int j = width - 1; j >= 0; j--)
        UNROLLED for (int i = 3; i > j; i--) head[j] -= corner[j * stride + i] * head[i];
    UNROLLED for (int j = 0; j < 4; j++) x[j] = head[j];
}

HELPER void NAMED(gather)(const Panel *panel, const int *rows, const double *x, double *near) {
    lanes_store(near + panel->stride - 4, lanes_repeat(0.0));
    for (ptrdiff_t i = 0; i < panel->height; i++) near[i] = x[rows[i]];
}

/* The panel's part of x ← D⁻¹ L⁻¹ x, with its row i at x[rows[i]]. `near` needs a column's size. */
KERNEL void NAMED(forward)(const Panel *panel, const int *rows, double *x, double *near) {
    const ptrdiff_t stride = panel->stride;
    NAMED(gather)(panel, rows, x, near);
    for (ptrdiff_t j = 0; j < panel->width; j += 4)
        ON_STRIP(forward_strip, panel->values + j * stride + j, stride, near + j, stride - j)
    for (ptrdiff_t i = 0; i < panel->height; i++) x[rows[i]] = near[i];
}

/* Likewise for x ← L⁻ᵀ x. */
KERNEL void NAMED(backward)(const Panel *panel, const int *rows, double *x, double *near) {
    const ptrdiff_t stride = panel->stride;
    NAMED(gather)(panel, rows, x, near);
    for (ptrdiff_t j = (panel->width - 1) / 4 * 4; j >= 0; j -= 4)
        ON_STRIP(backward_strip, panel->values + j * stride + j, stride, near + j, stride - j)
    for (ptrdiff_t j = 0; j < panel->width; j++) x[rows[0] + j] = near[j];
}

#undef ON_STRIP

static const PanelKernels NAMED(kernels) = {
    NAMED(update), NAMED(eliminate), NAMED(forward), NAMED(backward)};
