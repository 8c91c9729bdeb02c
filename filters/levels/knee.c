/* The legaliser's soft knee. broadcastcs/filters/levels/knee.py explains it, and is the reference. */
#include "common/samples.h"
#include "levels/job.h"

/* The pixels of a row that lie between the centres of two tiles. */
typedef struct {
    int first, end, origin;
    float start[EXCESSES], slope[EXCESSES];
} Segment;

typedef void SegmentFilter(const Knee *knee, const Segment *segment, int row);

static float peak_at(const Segment *segment, int kind, int x)
{
    return segment->start[kind] + segment->slope[kind] * ((float)(x - segment->origin) + 0.5f);
}

/* How much to take off a value that is `over` the knee's start. The limit is `room` above that
 * start. */
static float reduction(const Knee *knee, float over, float room, float peak, float margin)
{
    if (!(over > 0 && peak > 0))
        return 0;
    float aim = room - min_float(margin, peak), top = room + peak;
    float kept = aim > 0 ? over * aim * top / (aim * top + over * (top - aim)) : 0;
    return min_float(over - kept, knee->max_gain * peak);
}

static float limited_luma(const Knee *knee, const Segment *segment, int x, float luma)
{
    const R103Filter *r103 = &knee->input.r103;
    if (luma > knee->white)
        return luma - reduction(knee, luma - knee->white, r103->high - knee->white,
                                peak_at(segment, LUMA_ABOVE, x), 0);
    if (luma < 0)
        return luma + reduction(knee, -luma, -r103->low, peak_at(segment, LUMA_BELOW, x), 0);
    return luma;
}

/* `differences` are R' - Y', G' - Y' and B' - Y'. */
static float chroma_gain(const Knee *knee, const Segment *segment, int x, float luma,
                         const float differences[3])
{
    const R103Filter *r103 = &knee->input.r103;
    float up = max_float(max_float(differences[0], differences[1]), differences[2]);
    float down = -min_float(min_float(differences[0], differences[1]), differences[2]);
    float top = max_float(luma, knee->white), bottom = min_float(luma, 0), loss = 0;
    if (luma + up > top)
        loss = reduction(knee, luma + up - top, r103->high - top,
                         peak_at(segment, PRIMARY_ABOVE, x), knee->margin) / up;
    if (luma - down < bottom)
        loss = max_float(reduction(knee, bottom - luma + down, bottom - r103->low,
                                   peak_at(segment, PRIMARY_BELOW, x), knee->margin) / down,
                         loss);
    return 1 - min_float(loss, 1);
}

static void knee_luma(const Knee *knee, const Segment *segment, int row)
{
    const R103Filter *r103 = &knee->input.r103;
    const Plane *plane = &knee->input.picture.planes[0];
    for (int x = segment->first; x < segment->end; x++) {
        float luma = (float)(sample_at(plane, row, x, r103->largest) - r103->zero[0]);
        float limited = limited_luma(knee, segment, x, luma);
        if (limited != luma)
            set_sample(plane, row, x, nearest_code(limited + (float)r103->zero[0], r103->largest));
    }
}

static float luma_of_cell(const Knee *knee, int row, int first)
{
    const R103Filter *r103 = &knee->input.r103;
    const Plane *plane = &knee->input.picture.planes[0];
    const Tap *taps = knee->cells.taps + (size_t)row * (size_t)knee->cells.count;
    float luma = 0;
    for (const Tap *tap = taps; tap < taps + knee->cells.count; tap++) {
        int sum = 0;
        for (int x = first; x < first + r103->phases; x++)
            sum += sample_at(plane, tap->index, x < plane->width ? x : plane->width - 1,
                             r103->largest);
        luma += tap->weight * (float)sum;
    }
    return luma - (float)r103->zero[0];
}

static void knee_chroma(const Knee *knee, const Segment *segment, int row)
{
    const R103Filter *r103 = &knee->input.r103;
    const Plane *planes = knee->input.picture.planes;
    int column = segment->first >> (r103->phases >> 1);
    for (int x = segment->first; x < segment->end; x += r103->phases, column++) {
        float chroma[3], differences[3];
        for (int plane = 1; plane < 3; plane++)
            chroma[plane] =
                (float)(sample_at(&planes[plane], row, column, r103->largest) - r103->zero[plane]);
        for (int primary = 0; primary < 3; primary++) {
            const float *weights = r103->matrix[FIRST_PRIMARY + primary];
            differences[primary] = weights[1] * chroma[1] + weights[2] * chroma[2];
        }
        float gain = chroma_gain(knee, segment, x, luma_of_cell(knee, row, x), differences);
        for (int plane = 1; plane < 3 && gain < 1; plane++)
            set_sample(
                &planes[plane], row, column,
                nearest_code(gain * chroma[plane] + (float)r103->zero[plane], r103->largest));
    }
}

static void knee_rgb(const Knee *knee, const Segment *segment, int row)
{
    const R103Filter *r103 = &knee->input.r103;
    const Plane *planes = knee->input.picture.planes;
    for (int x = segment->first; x < segment->end; x++) {
        float values[3], luma = 0;
        for (int plane = 0; plane < 3; plane++) {
            values[plane] =
                (float)(sample_at(&planes[plane], row, x, r103->largest) - r103->zero[plane]);
            luma += r103->matrix[LUMA][plane] * values[plane];
        }
        for (int plane = 0; plane < 3; plane++)
            values[plane] -= luma;
        luma = limited_luma(knee, segment, x, luma);
        float gain = chroma_gain(knee, segment, x, luma, values);
        for (int plane = 0; plane < 3; plane++)
            set_sample(&planes[plane], row, x,
                       nearest_code(luma + gain * values[plane] + (float)r103->zero[plane],
                                    r103->largest));
    }
}

/* Applies the knee to plane row `row`, which lies on luma line y. It skips segments that have no
 * excess of `first_kind` (below the limits) or of the next kind (above them). */
static inline void knee_row(const Knee *knee, SegmentFilter *filter, int first_kind, int row, int y)
{
    const Plane *luma = &knee->input.picture.planes[0];
    size_t pitch = (size_t)tiles_in(luma->width) + 2;
    size_t area = pitch * (size_t)(tiles_in(luma->height) + 2);
    const float *above = knee->envelope + (size_t)((y + TILE / 2) / TILE) * pitch;
    float fraction = ((float)((y + TILE / 2) % TILE) + 0.5f) / TILE;
    Segment segment;
    for (segment.origin = -TILE / 2; segment.origin < luma->width;
         segment.origin += TILE, above++) {
        float any = 0;
        for (int kind = first_kind; kind < first_kind + 2; kind++) {
            const float *at = above + (size_t)kind * area;
            any += at[0] + at[1] + at[pitch] + at[pitch + 1];
        }
        if (any == 0)
            continue;
        for (int kind = 0; kind < EXCESSES; kind++) {
            const float *at = above + (size_t)kind * area;
            float left = at[0] + fraction * (at[pitch] - at[0]);
            segment.start[kind] = left;
            segment.slope[kind] = (at[1] + fraction * (at[pitch + 1] - at[1]) - left) / TILE;
        }
        segment.first = segment.origin < 0 ? 0 : segment.origin;
        segment.end = segment.origin + TILE < luma->width ? segment.origin + TILE : luma->width;
        filter(knee, &segment, row);
    }
}

void run_knee(const Knee *knee)
{
    const Picture *picture = &knee->input.picture;
    for (int y = 0; y < picture->planes[0].height; y++)
        if (knee->is_rgb)
            knee_row(knee, knee_rgb, PRIMARY_BELOW, y, y);
        else
            knee_row(knee, knee_luma, LUMA_BELOW, y, y);
    if (knee->is_rgb || picture->count == 1)
        return;
    for (int row = 0; row < picture->planes[1].height; row++) {
        int y = knee->cells.taps[(size_t)row * (size_t)knee->cells.count].index;
        knee_row(knee, knee_chroma, PRIMARY_BELOW, row, y);
    }
}
