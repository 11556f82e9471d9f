//! The quality of boxes: the measure of `aggregates/pairs.rs`, for the two halves of each box along each axis.
//!
//! DILU nearly solves along a cell's strongest axis, unless that axis is periodic or leaves this process. So the mass of a
//! cell is here its conductance along the second strongest axis. Convection does not count, as the sweeps transport it.

use crate::error::Result;
use crate::kernel::{Entry, GridLevel, Merging, Real, filled, greater, lesser, middle};
use crate::multigrid::parameters::boxes::{BAD, MOST_BAD, MOST_POOR, POOR};

#[inline(always)]
fn single<T: Real>(value: T) -> f32 {
    Into::<f64>::into(value) as f32
}

/// A quick sufficient test for line `(j, k)`: each face inside a box passes alone, with an upper bound on its cell's mass.
/// `joins` is 1 where there is such a face, and else 0.
fn is_plainly_good<T: Real>(level: &GridLevel<T>, [j, k]: [usize; 2], joins: (&[f32], [f32; 2])) -> bool {
    let (line, strides) = (level.line(j, k), level.padded().strides());
    let (first, len) = (line.start, line.len());
    let ([l1, l2, l3], [u1, u2, u3]) = (&level.lower, &level.upper);
    let (l1, l2, l3) = (&l1[first..][..len], &l2[first..][..len], &l3[first..][..len]);
    let (u1, u2, u3) = (&u1[first..][..len], &u2[first..][..len], &u3[first..][..len]);
    let back = |axis: usize| level.lower[axis].get(first + strides[axis]..).and_then(|back| back.get(..len));
    let (Some(b1), along, [beside, above]) = (back(0), &joins.0[..len], joins.1) else { return false };
    let (b2, b3) = (&back(1).unwrap_or(u2)[..len], &back(2).unwrap_or(u3)[..len]);
    let mut failing = 0u32;
    for i in 0..len {
        let least = POOR * middle(single(l1[i] + u1[i]), single(l2[i] + u2[i]), single(l3[i] + u3[i]));
        let margin = |joins: f32, both: T| joins * (single(both) - least);
        let worst = lesser(
            margin(along[i], u1[i] + b1[i]),
            lesser(margin(beside, u2[i] + b2[i]), margin(above, u3[i] + b3[i])),
        );
        failing |= u32::from(worst < 0.0);
    }
    failing == 0
}

/// What `join` makes of the two couplings between the cells from `first` on and their upper neighbours along `axis`.
#[inline(always)]
fn faces<T: Real>(
    level: &GridLevel<T>,
    axis: usize,
    first: usize,
    found: &mut [f32],
    join: impl Fn(f32, f32) -> f32,
) {
    let (forth, back) =
        (&level.upper[axis][first..], level.lower[axis].get(first + level.padded().strides()[axis]..));
    let back = back.unwrap_or_default();
    let known = back.len().min(found.len());
    found[known..].fill(0.0);
    found
        .iter_mut()
        .zip(forth.iter().zip(back))
        .for_each(|(face, (forth, back))| *face = join(single(*forth), single(*back)));
}

/// Sets the masses of line `(j, k)`, with room for its faces.
fn masses<T: Real>(
    level: &GridLevel<T>,
    rings: [f32; 3],
    [j, k]: [usize; 2],
    room: &mut [&mut [f32]; 6],
    masses: &mut [f32],
) {
    let (first, strides, len) = (level.line(j, k).start, level.padded().strides(), masses.len());
    for (axis, has_lower) in [false, j > 0, k > 0].into_iter().enumerate() {
        faces(level, axis, first, room[axis], lesser);
        if has_lower {
            faces(level, axis, first - strides[axis], room[3 + axis], lesser)
        } else {
            room[3 + axis].fill(0.0)
        }
    }
    let [u1, u2, u3, l1, l2, l3] = room;
    l1[1..len].copy_from_slice(&u1[..len - 1]);
    let (u1, u2, u3, l1, l2, l3) = (&u1[..len], &u2[..len], &u3[..len], &l1[..len], &l2[..len], &l3[..len]);
    for (i, mass) in masses.iter_mut().enumerate() {
        let [a, b, c] = [l1[i] + u1[i], l2[i] + u2[i], l3[i] + u3[i]];
        *mass = greater(greater(middle(a, b, c), rings[0] * a), greater(rings[1] * b, rings[2] * c));
    }
}

/// The worst quality of a box that reaches from each cell of a line to `NEXT` cells beyond it, given the masses of its four
/// lines and the faces inside it. w (1/m_1 + 1/m_2) lies between w and 2 w over the lesser mass.
#[inline(always)]
fn qualities<const NEXT: usize>(
    m: &[impl AsRef<[f32]>; 4],
    inner: &[impl AsRef<[f32]>; 3],
    worst: &mut [f32],
) {
    let len = worst.len() - NEXT;
    let (a, b, c, d) = (
        &m[0].as_ref()[..len + NEXT],
        &m[1].as_ref()[..len + NEXT],
        &m[2].as_ref()[..len + NEXT],
        &m[3].as_ref()[..len + NEXT],
    );
    let (w1, w2, w3) =
        (&inner[0].as_ref()[..len], &inner[1].as_ref()[..len + NEXT], &inner[2].as_ref()[..len + NEXT]);
    for (i, worst) in worst[..len].iter_mut().enumerate() {
        let (both, all) =
            (|v: &[f32]| v[i] + NEXT as f32 * v[i + NEXT], |at: usize| a[at] + b[at] + c[at] + d[at]);
        let cut = |w: f32, one: f32, other: f32| {
            if lesser(one, other) > 0.0 { 2.0 * w / lesser(one, other) } else { 1.0 }
        };
        let along = cut(w1[i], all(i), NEXT as f32 * all(i + NEXT));
        let (a, b, c, d) = (both(a), both(b), both(c), both(d));
        *worst = lesser(along, lesser(cut(both(w2), a + c, b + d), cut(both(w3), a + b, c + d)));
    }
}

/// Whether a box is disconnected by walls. A stepped wall may cut off an edge or a corner, and yet leave the two halves of the
/// box well coupled. The box has these `extents` from the cell `first` on, and its cells have these masses.
#[inline(always)]
fn is_disconnected<T: Real>(
    level: &GridLevel<T>,
    first: usize,
    extents: [usize; 3],
    masses: [f32; 8],
) -> bool {
    // Cells are bits. For each axis, those that are joined to their upper neighbour.
    let (strides, mut joined) = (level.padded().strides(), [0u8; 3]);
    let cells = (0..8).filter(|cell| (0..3).all(|axis| cell >> axis & 1 < extents[axis]));
    let mut heavy = 0u8;
    for cell in cells {
        let at = first + (0..3).map(|axis| (cell >> axis & 1) * strides[axis]).sum::<usize>();
        for axis in (0..3).filter(|axis| (cell >> axis & 1) + 1 < extents[*axis]) {
            let both = single(level.upper[axis][at] + level.lower[axis][at + strides[axis]]);
            joined[axis] |= u8::from(both > BAD * lesser(masses[cell], masses[cell | 1 << axis])) << cell;
        }
        heavy |= u8::from(masses[cell] > 0.0) << cell;
    }
    let mut reached = heavy & heavy.wrapping_neg();
    loop {
        let grow = |set: u8, axis: usize| {
            set | (set & joined[axis]) << (1 << axis) | set >> (1 << axis) & joined[axis]
        };
        let before = reached;
        reached = (0..3).fold(before, grow);
        if reached == before || heavy & !reached == 0 {
            return heavy & !reached != 0;
        }
    }
}

/// The number of bad boxes; None if too many are bad or poor.
pub fn count_bad_boxes<T: Real>(
    level: &GridLevel<T>,
    links: &[Entry<T>],
    across: &[f32],
    merging: &[Merging; 3],
) -> Result<Option<usize>> {
    let (len, [along, lines, planes]) = (level.padded().0[0], merging.each_ref().map(Merging::coarse_cells));
    let strides = level.padded().strides();
    let is_ring = |axis: usize| {
        links.iter().any(|link| link.row.abs_diff(link.column) == (level.shape.0[axis] - 1) * strides[axis])
    };
    let rings = [0, 1, 2].map(|axis| f32::from(is_ring(axis)));
    let mut all = filled(14 * len, 0.0)?;
    let mut arrays = all.chunks_mut(len);
    let mut next = || arrays.next().expect("enough were made");
    let (mut m, mut inner, mut room) =
        ([(); 4].map(|()| next()), [(); 3].map(|()| next()), [(); 6].map(|()| next()));
    let (joins, mut bad, mut poor) = (next(), 0, 0);
    (0..along)
        .map(|i| merging[0].children(i))
        .for_each(|cells| joins[cells.start] = f32::from(cells.len() > 1));
    for (coarse_j, coarse_k) in (0..planes).flat_map(|k| (0..lines).map(move |j| (j, k))) {
        let (js, ks) = (merging[1].children(coarse_j), merging[2].children(coarse_k));
        let fine_lines = ks.clone().flat_map(|k| js.clone().map(move |j| (j, k)));
        let is_plain = |(j, k): (usize, usize)| {
            across.get(level.line(j, k)).unwrap_or_default().iter().all(|sum| *sum == 0.0)
                && is_plainly_good(level, [j, k], (joins, [j + 1 < js.end, k + 1 < ks.end].map(f32::from)))
        };
        if rings == [0.0; 3] && fine_lines.clone().all(is_plain) {
            continue;
        }
        // Along the line: the masses of its four fine lines, and the sums of the faces inside the boxes by axis.
        m.iter_mut().chain(&mut inner).for_each(|array| array.fill(0.0));
        for (j, k) in fine_lines {
            let own = &mut *m[j - js.start + 2 * (k - ks.start)];
            masses(level, rings, [j, k], &mut room, own);
            own.iter_mut()
                .zip(across.get(level.line(j, k)).unwrap_or_default())
                .for_each(|(mass, across)| *mass = greater(*mass, *across));
            for axis in (0..3).filter(|axis| [true, j + 1 < js.end, k + 1 < ks.end][*axis]) {
                faces(level, axis, level.line(j, k).start, room[0], |forth, back| 0.5 * (forth + back));
                inner[axis].iter_mut().zip(&*room[0]).for_each(|(sum, face)| *sum += face);
            }
        }
        let worst = &mut *room[0];
        qualities::<1>(&m, &inner, worst);
        for cells in (0..along).map(|i| merging[0].children(i)) {
            let mut quality = [worst[cells.start]];
            if cells.len() == 1 {
                qualities::<0>(
                    &m.each_ref().map(|m| &m[cells.clone()]),
                    &inner.each_ref().map(|w| &w[cells.clone()]),
                    &mut quality,
                );
            }
            let masses = std::array::from_fn(|cell| m[cell / 2][cells.start + cell % 2 % cells.len()]);
            let first = level.line(js.start, ks.start).start + cells.start;
            let is_bad =
                quality[0] < BAD || is_disconnected(level, first, [cells.len(), js.len(), ks.len()], masses);
            (bad, poor) = (bad + usize::from(is_bad), poor + usize::from(quality[0] < POOR));
        }
        if bad > MOST_BAD || poor as f64 > 1.0 + MOST_POOR * (along * lines * planes) as f64 {
            return Ok(None);
        }
    }
    Ok(Some(bad))
}
