//! The likelihood map and the error curve, as SVG.

use std::collections::BTreeMap;

use geocert_schemas::svg::{Frame, Point, Svg};

use super::likelihood::Layout;
use super::{Coverage, Likelihood, Plan};

const MAP_PX: f64 = 640.0;
const MARGIN_PX: f64 = 50.0;
/// A larger map is drawn in blocks of sectors, so that the file stays small.
const MAX_TILES_PER_SIDE: i64 = 200;
/// The shades span this many powers of ten below the likeliest sector.
const DECADES: f64 = 3.0;
const PLOT_PX: Point = [560.0, 320.0];
const CURVE_STEPS: u64 = 60;

/// A heat map, north up, shaded by the logarithm of each sector's share.
pub fn draw_likelihood(likelihood: &Likelihood) -> String {
    let layout = likelihood.layout.clone().unwrap_or_else(|| layout_by_name(likelihood));
    let (tiles, side) = tiles(likelihood, &layout);
    let aspect = layout.width_per_height.clamp(0.01, 100.0);
    let corner = |[x, y]: [i64; 2]| [x as f64 * aspect, y as f64];
    let corners = tiles.keys().flat_map(|&[x, y]| [corner([x, y]), corner([x + 1, y + 1])]);
    let frame = Frame::around(corners, MAP_PX, MARGIN_PX);
    let mut svg = Svg::new(frame.size_px[0].max(460.0), frame.size_px[1] + 20.0);
    let peak = tiles.values().copied().fold(0.0, f64::max);
    for (&[x, y], &share) in tiles.iter().filter(|(_, share)| **share > 0.0) {
        // A hair of overlap hides the seams that rounding leaves.
        let size = [frame.scale * aspect + 0.1, frame.scale + 0.1];
        svg.rect(frame.place(corner([x, y + 1])), size, &shade(1.0 + (share / peak).log10() / DECADES));
    }
    let blocks = if side > 1 { format!(", in blocks of {side} by {side}") } else { String::new() };
    let title = format!("Likelihood of {} sectors{blocks}", likelihood.sectors().len());
    svg.text([MARGIN_PX, 30.0], &title, "font-size:15px");
    for step in 0..=DECADES as i32 {
        let [x, y] = [MARGIN_PX + 95.0 * f64::from(step), frame.size_px[1] - 25.0];
        svg.rect([x, y], [16.0, 16.0], &shade(1.0 - f64::from(step) / DECADES));
        svg.text([x + 21.0, y + 12.0], &format!("{:.1e}", peak / 10f64.powi(step)), "");
    }
    svg.finish()
}

/// A table's sectors lie where their names say if those are `column:row`, and else in reading order.
fn layout_by_name(likelihood: &Likelihood) -> Layout {
    let named = likelihood.sectors().map(|(name, _)| {
        let (column, row) = name.split_once(':')?;
        Some([column.parse().ok()?, row.parse().ok()?])
    });
    let places = named.collect::<Option<_>>().unwrap_or_else(|| {
        let count = likelihood.sectors().len() as i32;
        let columns = (count - 1).isqrt() + 1;
        (0..count).map(|index| [index % columns, -(index / columns)]).collect()
    });
    Layout { places, width_per_height: 1.0 }
}

/// The share of each block of sectors, and the sectors in a block's side.
fn tiles(likelihood: &Likelihood, layout: &Layout) -> (BTreeMap<[i64; 2], f64>, i64) {
    let span = |axis: usize| {
        let along = || layout.places.iter().map(|place| i64::from(place[axis]));
        along().max().unwrap_or(0) - along().min().unwrap_or(0)
    };
    let side = span(0).max(span(1)) / MAX_TILES_PER_SIDE + 1;
    let mut tiles = BTreeMap::new();
    for (place, (_, share)) in layout.places.iter().zip(likelihood.sectors()) {
        *tiles.entry(place.map(|index| i64::from(index).div_euclid(side))).or_default() += share;
    }
    (tiles, side)
}

fn shade(depth: f64) -> String {
    let [red, green, blue] = [(226.0, 8.0), (236.0, 48.0), (248.0, 107.0)]
        .map(|(pale, deep)| (pale + (deep - pale) * depth.clamp(0.0, 1.0)) as u8);
    format!("fill:#{red:02x}{green:02x}{blue:02x}")
}

/// The error against the number of participants, with the goal, and `plan` marked on the curve.
pub fn draw_error_curve(coverage: &Coverage, false_rate: f64, max_error: f64, plan: Plan) -> String {
    // Up to about twice the plan, in five round steps.
    let tick = round_up(plan.participants.saturating_mul(2).div_ceil(5));
    let last = tick.saturating_mul(5);
    let [width, height] = PLOT_PX;
    let [left, top] = [MARGIN_PX + 10.0, MARGIN_PX];
    let place = |count: u64, error: f64| {
        [left + width * count as f64 / last as f64, top + height * (1.0 - error.min(0.5) / 0.5)]
    };
    let mut svg = Svg::new(width + left + MARGIN_PX, height + 2.0 * top + 10.0);
    svg.text(
        [left, 30.0],
        &format!("Predicted error at a false-report rate of {false_rate:.3}"),
        "font-size:15px",
    );
    for step in 0..=5u32 {
        let (count, error) = (tick.saturating_mul(step.into()), f64::from(step) / 10.0);
        let [x, y] = place(count, error);
        svg.polyline([[left, y], [left + width, y]], "stroke:#ddd");
        svg.text([left - 8.0, y + 4.0], &format!("{error:.1}"), "text-anchor:end");
        svg.text([x, top + height + 18.0], &count.to_string(), "text-anchor:middle");
    }
    svg.text([left + width / 2.0, top + height + 42.0], "trusted participants", "text-anchor:middle");
    let [right, goal_y] = place(last, max_error);
    svg.polyline([[left, goal_y], [right, goal_y]], "stroke:#c0392b;stroke-dasharray:5 4");
    svg.text([right, goal_y - 5.0], &format!("goal {max_error}"), "fill:#c0392b;text-anchor:end");
    let steps = last.min(CURVE_STEPS);
    let counts = (0..=steps).map(|step| (u128::from(last) * u128::from(step) / u128::from(steps)) as u64);
    let curve = counts.map(|count| place(count, coverage.with(count, false_rate).error));
    svg.polyline(curve, "stroke:#08306b;stroke-width:2");
    let [x, y] = place(plan.participants, plan.error);
    svg.circle([x, y], 4.5, "fill:#08306b");
    svg.text([x + 8.0, y - 8.0], &format!("{}: error {:.4}", plan.participants, plan.error), "");
    svg.finish()
}

/// The least number from `count` up that is 1, 2 or 5 times a power of ten.
fn round_up(count: u64) -> u64 {
    let power = 10u64.pow(count.max(1).ilog10());
    [1, 2, 5, 10]
        .map(|digit| power.saturating_mul(digit))
        .into_iter()
        .find(|&round| round >= count)
        .unwrap_or(count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_map_is_drawn_in_blocks() {
        let weights = (0..1_000).map(|column| (format!("{column}:0").into(), 1.0));
        let svg = draw_likelihood(&Likelihood::from_weights(weights).unwrap());
        assert!(svg.contains("blocks of 5 by 5"));
        assert_eq!(svg.matches("fill:#08306b").count(), 200 + 1);
    }

    #[test]
    fn extreme_plans_have_finite_pictures() {
        let likelihood = Likelihood::from_weights([("only".into(), 1.0)]).unwrap();
        let coverage = Coverage::alike(&likelihood);
        let curves =
            [0, 1, u64::MAX].map(|count| draw_error_curve(&coverage, 0.5, 1.0, coverage.with(count, 0.5)));
        for svg in curves.iter().chain([&draw_likelihood(&likelihood)]) {
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        }
    }
}
