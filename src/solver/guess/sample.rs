//! Some blocks of rows that stand for all in a least-squares fit of a few vectors.
//!
//! A block is drawn the likelier the more of the residual it holds, and weighted by the inverse of that chance
//! (after Drineas, Mahoney & Muthukrishnan, 2006). The draws are spread evenly and depend on the residual alone.

pub const BLOCK: usize = 64;
/// So many blocks are drawn, or this share of them if that is more.
const LEAST_DRAWS: usize = 24;
const SHARE: usize = 20;

/// Whether a system of this order is large enough to gain.
pub fn suits(order: usize) -> bool {
    order >= 3 * LEAST_DRAWS * BLOCK
}

/// The first row of each block that is drawn, and the factor for its rows. `room` is as long as r.
pub fn draw(r: &[f64], room: &mut [f64]) -> Vec<(usize, f64)> {
    let blocks = r.as_chunks::<BLOCK>().0;
    let (sizes, draws) = (&mut room[..blocks.len()], LEAST_DRAWS.max(blocks.len() / SHARE).min(1000));
    for (size, block) in sizes.iter_mut().zip(blocks) {
        // The residual is smooth enough for a few of its values to show its size.
        *size = block.iter().skip(3).step_by(13).map(|r| r.abs()).sum();
    }
    // Half of the chances are even, as the images may be large where the residual is small.
    let total: f64 = sizes.iter().sum();
    let (even, per_size) = (0.5 * draws as f64 / blocks.len() as f64, 0.5 * draws as f64 / total);
    let expected = |size: &f64| even + if total.is_normal() { per_size * size } else { even };
    // Each draw lies in its own unit of the sum of chances, at a multiple of the golden ratio.
    let point = |draw: u32| f64::from(draw) + f64::from((draw + 1).wrapping_mul(0x9e37_79b9)) / 2f64.powi(32);
    let (mut drawn, mut points, mut reached) =
        (Vec::with_capacity(draws), (0..draws as u32).map(point).peekable(), 0.0);
    for (block, expected) in sizes.iter().map(expected).enumerate() {
        reached += expected;
        let hits = std::iter::from_fn(|| points.next_if(|point| *point < reached)).count();
        drawn.extend((hits > 0).then(|| (block * BLOCK, (hits as f64 / expected).sqrt())));
    }
    drawn
}
