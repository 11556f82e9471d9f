//! Whether merged boxes will do: the test of `aggregates/pairs.rs`, for the two halves of each box along each axis.
//!
//! Incomplete LU nearly solves along a cell's strongest axis, unless that is a ring or leaves this process. So a cell's mass here is its
//! conductance along the second strongest. Convection is left out of it: the sweeps carry that.

use crate::error::Result;
use crate::kernel::{Entry, GridLevel, Merging, Real, filled};

/// In an even cube the quality is 1. Each box below the first bound costs a cycle or so; many below the second do too.
const BAD: f32 = 0.03;
const POOR: f32 = 0.2;
pub const MOST_BAD: usize = 1;
const MOST_POOR: f64 = 0.05;

#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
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
    let single = |value: T| Into::<f64>::into(value) as f32;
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
        let second = greater(lesser(a, b), lesser(greater(a, b), c));
        *mass = greater(greater(second, rings[0] * a), greater(rings[1] * b, rings[2] * c));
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

/// The number of bad boxes; None if they will not do.
pub fn test_boxes<T: Real>(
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
    let mut all = filled(13 * len, 0.0)?;
    let mut arrays = all.chunks_mut(len);
    let mut next = || arrays.next().expect("enough were made");
    let (mut m, mut inner, mut room) =
        ([(); 4].map(|()| next()), [(); 3].map(|()| next()), [(); 6].map(|()| next()));
    let (mut bad, mut poor) = (0, 0);
    for (coarse_j, coarse_k) in (0..planes).flat_map(|k| (0..lines).map(move |j| (j, k))) {
        // Along the line: the masses of its four fine lines, and the sums of the faces inside the boxes by axis.
        m.iter_mut().chain(&mut inner).for_each(|array| array.fill(0.0));

        let (js, ks) = (merging[1].children(coarse_j), merging[2].children(coarse_k));
        for (j, k) in ks.clone().flat_map(|k| js.clone().map(move |j| (j, k))) {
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
            (bad, poor) = (bad + usize::from(quality[0] < BAD), poor + usize::from(quality[0] < POOR));
        }
        if bad > MOST_BAD || poor as f64 > 1.0 + MOST_POOR * (along * lines * planes) as f64 {
            return Ok(None);
        }
    }
    Ok(Some(bad))
}
